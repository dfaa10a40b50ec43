#include "ways/tilt_mixture.hpp"

#include "numerics/log_space.hpp"

namespace fartail::detail {

TiltMixture::TiltMixture(std::size_t steps, std::size_t assets)
    : steps_(steps), parameters_{Vector(assets, 0.0)} {}

TiltMixture TiltMixture::untilted(std::size_t steps, std::size_t assets) {
  TiltMixture mixture(steps, assets);
  mixture.add_component(0.0, std::vector<Leg>{});
  return mixture;
}

std::size_t TiltMixture::add_parameter(Vector parameter) {
  parameters_.push_back(std::move(parameter));
  return parameters_.size() - 1;
}

void TiltMixture::add_component(double log_weight, std::vector<Leg> legs) {
  if (log_weight == -kInfinity) return;
  if (legs.empty() || legs.back().end < steps_) legs.push_back({steps_, kUntilted});
  components_.push_back({log_weight, std::move(legs)});
}

void TiltMixture::add_component(double log_weight, const Matrix& tilt) {
  std::vector<Leg> legs;
  legs.reserve(tilt.rows());
  for (std::size_t k = 0; k < tilt.rows(); ++k) {
    legs.push_back({k + 1, add_parameter({tilt.row(k), tilt.row(k) + tilt.cols()})});
  }
  add_component(log_weight, std::move(legs));
}

double TiltMixture::log_total_weight() const {
  double total = -kInfinity;
  for (const Component& component : components_) total = log_add(total, component.log_weight);
  return total;
}

void TiltMixture::blend(const TiltMixture& other, double share) {
  const double own = components_.empty() ? 0.0 : log_total_weight();
  const double shift = own + std::log(share / (1.0 - share)) - other.log_total_weight();
  rare_parts.insert(rare_parts.end(), other.rare_parts.begin(), other.rare_parts.end());
  const std::size_t offset = parameters_.size() - 1;
  parameters_.insert(parameters_.end(), other.parameters_.begin() + 1, other.parameters_.end());
  for (Component component : other.components_) {
    for (Leg& leg : component.legs) leg.row += leg.row == kUntilted ? 0 : offset;
    add_component(component.log_weight + shift, std::move(component.legs));
  }
}

TiltMixture TiltMixture::stretched_to(std::size_t steps) const {
  TiltMixture result = *this;
  result.steps_ = steps;
  for (Component& component : result.components_) component.legs.front().end = steps;
  return result;
}

TiltMixture TiltMixture::with_parameters(const std::function<Vector(Vector)>& map) const {
  TiltMixture result = *this;
  for (Vector& parameter : result.parameters_) parameter = map(std::move(parameter));
  return result;
}

TiltMixture TiltMixture::mapped(const std::function<double(double)>& map) const {
  return with_parameters([&map](Vector parameter) {
    std::transform(parameter.begin(), parameter.end(), parameter.begin(), map);
    return parameter;
  });
}

TiltMixture TiltMixture::coarsened() const {
  constexpr double kLevels = 8.0;  // of each sign: no tilt moves by over a sixteenth of the largest
  if (parameters_.size() <= kLevels) return *this;
  const auto ends = std::minmax_element(parameters_.begin(), parameters_.end());
  return mapped([low = ends.first->front(), high = ends.second->front()](double psi) {
    if (psi == 0.0 || psi == 1.0) return psi;  // the model's own law and the share measure
    const double end = psi < 0.0 ? low : high;
    return end * (std::round(psi / end * kLevels) / kLevels);
  });
}

Matrix TiltMixture::leading_tilt() const {
  const auto lighter = [](const Component& a, const Component& b) {
    return a.log_weight < b.log_weight;
  };
  Matrix tilt(steps_, parameters_[kUntilted].size());
  std::size_t step = 0;
  for (const Leg& leg : std::max_element(components_.begin(), components_.end(), lighter)->legs) {
    const Vector& parameter = parameters_[leg.row];
    for (; step < leg.end; ++step) std::copy(parameter.begin(), parameter.end(), tilt.row(step));
  }
  return tilt;
}

}  // namespace fartail::detail
