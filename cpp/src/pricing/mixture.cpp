#include "pricing/mixture.hpp"

#include <algorithm>
#include <utility>

#include "numerics/log_space.hpp"

namespace fartail::detail {

Mixture::Mixture(std::size_t steps, std::size_t assets)
    : steps_(steps), parameters_{std::vector<double>(assets, 0.0)} {}

Mixture Mixture::untilted(std::size_t steps, std::size_t assets) {
  Mixture mixture(steps, assets);
  mixture.add_component(0.0, std::vector<Leg>{});
  return mixture;
}

Mixture Mixture::of(const Matrix& tilt) {
  Mixture mixture(tilt.rows(), tilt.cols());
  mixture.add_component(0.0, tilt);
  return mixture;
}

std::size_t Mixture::add_parameter(std::vector<double> parameter) {
  parameters_.push_back(std::move(parameter));
  return parameters_.size() - 1;
}

void Mixture::add_component(double log_weight, std::vector<Leg> legs) {
  if (log_weight == -kInfinity) return;
  if (legs.empty() || legs.back().end < steps_) legs.push_back({steps_, kUntilted});
  components_.push_back({log_weight, std::move(legs)});
}

void Mixture::add_component(double log_weight, const Matrix& tilt) {
  std::vector<Leg> legs;
  legs.reserve(tilt.rows());
  for (std::size_t k = 0; k < tilt.rows(); ++k) {
    legs.push_back({k + 1, add_parameter({tilt.row(k), tilt.row(k) + tilt.cols()})});
  }
  add_component(log_weight, std::move(legs));
}

Matrix Mixture::leading_tilt() const {
  const auto lighter = [](const Component& a, const Component& b) {
    return a.log_weight < b.log_weight;
  };
  Matrix tilt(steps_, parameters_[kUntilted].size());
  std::size_t step = 0;
  for (const Leg& leg : std::max_element(components_.begin(), components_.end(), lighter)->legs) {
    const std::vector<double>& parameter = parameters_[leg.row];
    for (; step < leg.end; ++step) std::copy(parameter.begin(), parameter.end(), tilt.row(step));
  }
  return tilt;
}

}  // namespace fartail::detail
