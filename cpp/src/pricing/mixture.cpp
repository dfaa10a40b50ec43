#include "pricing/mixture.hpp"

#include <algorithm>
#include <cmath>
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

double Mixture::log_total_weight() const {
  double total = -kInfinity;
  for (const Component& component : components_) total = log_add(total, component.log_weight);
  return total;
}

void Mixture::blend(const Mixture& other, double share) {
  const double own = components_.empty() ? 0.0 : log_total_weight();
  const double shift = own + std::log(share / (1.0 - share)) - other.log_total_weight();
  const std::size_t offset = parameters_.size() - 1;
  parameters_.insert(parameters_.end(), other.parameters_.begin() + 1, other.parameters_.end());
  for (Component component : other.components_) {
    for (Leg& leg : component.legs) leg.row += leg.row == kUntilted ? 0 : offset;
    add_component(component.log_weight + shift, std::move(component.legs));
  }
}

Mixture Mixture::stretched_to(std::size_t steps) const {
  Mixture result = *this;
  result.steps_ = steps;
  for (Component& component : result.components_) component.legs.front().end = steps;
  return result;
}

Mixture Mixture::mapped(const std::function<double(double)>& map) const {
  Mixture result = *this;
  for (std::vector<double>& parameter : result.parameters_) {
    std::transform(parameter.begin(), parameter.end(), parameter.begin(), map);
  }
  return result;
}

Mixture Mixture::coarsened_for(const Process& process) const {
  constexpr double kLevels = 8.0;
  if (!process.clock().has_costly_steps() || parameters_.size() <= kLevels) return *this;
  Interval range{0.0, 0.0};
  for (const std::vector<double>& parameter : parameters_) {
    range = {std::min(range.low, parameter[0]), std::max(range.high, parameter[0])};
  }
  return mapped([range](double psi) {
    if (psi == 0.0 || psi == 1.0) return psi;  // the model's own law and the share measure
    const double end = psi < 0.0 ? range.low : range.high;
    return end * (std::round(psi / end * kLevels) / kLevels);
  });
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
