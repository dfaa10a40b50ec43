#include "portfolio/integrands.hpp"

namespace fartail::detail {

LogCombination::LogCombination(const Holdings& holdings, double log_x, Vector by_position)
    : weights(std::move(by_position)) {
  weights.resize(holdings.size());
  covariances = holdings.motion->covariance.times(weights);
  variance = std::max(0.0, dot(weights, covariances));
  trend = dot(weights, holdings.drift);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    level += weights[i] * (holdings.levels[i] - log_x);
    is_bounded = is_bounded && (i < holdings.held ? weights[i] >= 0.0 : weights[i] == 0.0);
  }
}

LogCombination LogCombination::of(const Holdings& holdings, double log_x,
                                  const Integrands& integrands, std::size_t index) {
  if (!integrands.powers.empty()) return {holdings, log_x, integrands.powers};
  Vector alone(integrands.positions[index] + 1, 0.0);
  alone.back() = 1.0;
  return {holdings, log_x, std::move(alone)};
}

}  // namespace fartail::detail
