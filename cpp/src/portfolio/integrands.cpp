#include "portfolio/integrands.hpp"

namespace fartail::detail {
namespace {

// Every line adds a density to every sample. So the positions with lines of their own, times the
// book's size, are the first of these below x, and the second where each needs a search.
constexpr std::size_t kTiltedShares = 10'000;
constexpr std::size_t kSearchedTiltedShares = 1'000;

}  // namespace

std::vector<std::size_t> Integrands::most_volatile(const Holdings& holdings, Side side) const {
  std::vector<std::size_t> order(size());
  std::iota(order.begin(), order.end(), 0);
  if (!positions.empty()) {
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return holdings.deviations[positions[a]] > holdings.deviations[positions[b]];
    });
  }
  const std::size_t shares = side == Side::below ? kTiltedShares : kSearchedTiltedShares;
  order.resize(std::min(order.size(), std::max(kLeastTiltedPositions, shares / holdings.size())));
  return order;
}

LogCombination::LogCombination(const Holdings& holdings, double log_x, Vector by_position)
    : weights(std::move(by_position)) {
  weights.resize(holdings.size());
  covariances = holdings.motion->covariance.times(weights);
  variance = std::max(0.0, dot(weights, covariances));
  trend = dot(weights, holdings.drift);
  is_bounded = !holdings.has_shorts();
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
