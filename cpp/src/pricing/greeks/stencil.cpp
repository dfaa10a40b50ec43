#include "pricing/greeks/stencil.hpp"

#include <algorithm>
#include <cmath>

#include "engine/estimates.hpp"
#include "pricing/payoffs/path_payoff.hpp"

namespace fartail::detail {
namespace {

using Weights = std::array<double, 5>;

constexpr double kStepShare = 0.1;
constexpr Weights kSlope{1.0 / 12, -8.0 / 12, 0.0, 8.0 / 12, -1.0 / 12};
constexpr Weights kSlopeGap{1.0 / 12, -2.0 / 12, 0.0, 2.0 / 12, -1.0 / 12};
constexpr Weights kCurvature{-1.0 / 12, 16.0 / 12, -30.0 / 12, 16.0 / 12, -1.0 / 12};
constexpr Weights kCurvatureGap{-1.0 / 12, 4.0 / 12, -6.0 / 12, 4.0 / 12, -1.0 / 12};

/// For each asset, about how fast the log price changes with the log spot far from the money.
std::vector<double> elasticities(const Contract& contract, std::size_t strike) {
  std::vector<double> result(contract.assets(), 0.0);
  const auto payoff = path_payoff(contract);
  if (contract.terms.style == Style::custom || payoff->known_value(strike)) return result;
  const Matrix tilt = payoff->tilts(strike).leading_tilt();
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = std::abs(tilt(0, i));
  return result;
}

constexpr double kOnKink = 1e-7;

/// How far today's basket is from the level at which a fixing today changes the contract, over the
/// basket. No step may cross it.
double room_to_kink(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  if (!contract.grid.includes_zero ||
      (terms.style != Style::barrier && terms.style != Style::lookback))
    return kInfinity;
  return std::abs((terms.style == Style::barrier ? terms.barrier : terms.strikes[strike]) /
                      contract.spot_basket -
                  1.0);
}

}  // namespace

void doubt_on_kink(const Contract& contract, std::size_t strike, std::vector<Estimate>& greeks) {
  for (std::size_t g = 1; g <= 2 * contract.assets() && room_to_kink(contract, strike) < kOnKink;
       ++g)
    doubt(greeks[g],
          "today's fixing lies on the barrier or the strike, where the price has no derivative");
}

std::size_t greek_count(const Contract& contract) {
  return contract.assets() * (contract.process.named_sigma(0) > 0.0 ? 3 : 2);
}

Stencil::Stencil(const Contract& base, std::size_t strike, std::size_t refinement)
    : contracts{base}, differences(greek_count(base)) {
  const std::size_t d = base.assets();
  const auto add_contracts = [&](const auto& moved, double step) {
    const std::size_t first = contracts.size();
    for (const double steps : {-2.0, -1.0, 1.0, 2.0})
      contracts.push_back(moved(1.0 + steps * step));
    return std::array<std::size_t, 5>{first, first + 1, 0, first + 2, first + 3};
  };
  const double horizon = base.steps() == 0 ? 1e-6 : 0.5 * base.grid.times.back();
  const double room = room_to_kink(base, strike);
  const std::vector<double> elasticity = elasticities(base, strike);
  for (std::size_t i = 0; i < d; ++i) {
    const double variance =
        horizon * base.process.cumulant(base.process.along_asset(i), 0.0).curvature;
    double step = kStepShare / std::max({1.0 / std::sqrt(variance), elasticity[i], 2.0});
    step = std::min(std::ldexp(step, -2 * static_cast<int>(refinement)),
                    room < kOnKink ? step : 0.45 * room);
    const auto spots =
        add_contracts([&](double factor) { return base.with_spot_times(i, factor); }, step);
    const double log_move = log_moves.emplace_back(std::log(step * base.market.spot[i]));
    differences[i] = {spots, kSlope, kSlopeGap, -log_move};
    differences[d + i] = {spots, kCurvature, kCurvatureGap, -2.0 * log_move};
    const double sigma = base.process.named_sigma(i);
    if (sigma == 0.0) continue;
    const double sigma_step = kStepShare / std::max(5.0, square(elasticity[i] * sigma) * horizon);
    const auto sigmas =
        add_contracts([&](double factor) { return base.with_sigma_times(i, factor); }, sigma_step);
    differences[2 * d + i] = {sigmas, kSlope, kSlopeGap, -std::log(sigma_step * sigma)};
    largest_sigma_factor = std::max(largest_sigma_factor, 1.0 + 2.0 * sigma_step);
  }
}

}  // namespace fartail::detail
