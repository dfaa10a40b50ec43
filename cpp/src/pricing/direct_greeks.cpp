// Greeks on the deterministic routes.
#include "engine/estimates.hpp"
#include "pricing/greeks_problem.hpp"

namespace fartail::detail {
namespace {

// Differences magnify the errors of prices, so those are computed this much better than asked, but
// no better than the second number unless that was asked.
constexpr double kExtraAccuracy = 1e-3;
constexpr double kFinestExtraTolerance = 1e-7;
// A finer stencil whose delta is less accurate than this has drowned in the prices' errors.
constexpr double kDrowned = 0.5;
// Gamma's gap, which is far above its error, aims at this many times the tolerance.
constexpr double kGammaSlack = 30.0;

/// From a route's own derivatives.
ByGreek<Bounded> by_route(const Trade& trade, const Vector& sigmas,
                          const std::vector<Bounded>& found) {
  const Underlying& on = trade.underlying;
  const std::vector<Bounded> zeros(on.assets());
  ByGreek<Bounded> greeks{zeros, zeros, std::vector<Bounded>(sigmas.size())};
  const double power = trade.claim->spot_power();
  auto next = found.begin() + 1;
  for (const std::size_t i : on.held) {
    const double log_spot = std::log(on.risky_spots[i]);
    const Bounded slope = next++->times(power);
    Bounded bend = next++->times(square(power));
    if (power != 1.0) bend = bend + slope.times(power - 1.0);
    greeks.delta[i] = slope.times_exp(trade.log_discount - log_spot);
    greeks.gamma[i] = bend.times_exp(trade.log_discount - 2.0 * log_spot);
    if (!sigmas.empty()) greeks.vega[i] = next++->times(sigmas[i]).times_exp(trade.log_discount);
  }
  return greeks;
}

struct Differenced {
  ByGreek<Bounded> greeks;
  /// The largest of the gammas' gaps, each over its gamma.
  double roughness = 0.0;
};

Differenced on_stencil(const Stencil& stencil, std::size_t strike, Method method,
                       double tolerance) {
  std::vector<Bounded> prices;
  prices.reserve(stencil.trades.size());
  for (const Trade& trade : stencil.trades)
    prices.push_back(price_to_difference(trade, strike, method, tolerance));
  Differenced found;
  for (std::size_t i = 0; i < stencil.log_moves.size(); ++i) {
    const Difference& second = stencil.differences.gamma[i];
    const Bounded gap = second.gap(prices);
    const double bend = std::max(std::abs(gap.value) - gap.error, 0.0);
    const Bounded kink{gap.log_unit + stencil.log_moves[i], 0.0, kKinkFactor * bend};
    found.greeks.delta.push_back(stencil.differences.delta[i].bounded(prices) + kink);
    found.greeks.gamma.push_back(second.bounded(prices));
    const double gamma = std::abs(found.greeks.gamma[i].in_units(gap.log_unit).value);
    if (bend > 0.0) found.roughness = std::max(found.roughness, bend / gamma);
  }
  for (const Difference& vega : stencil.differences.vega)
    found.greeks.vega.push_back(vega.bounded(prices));
  return found;
}

// A short-dated price can turn within a small part of the usual step.
ByGreek<Bounded> by_differences(const PricingInput& input, std::size_t strike, Method method,
                                double tolerance) {
  const double goal = std::min(kRoughShare, kGammaSlack * tolerance);
  tolerance = std::max(kExtraAccuracy * std::min(tolerance, kLoosestGridTolerance),
                       std::min(tolerance, kFinestExtraTolerance));
  Differenced best = on_stencil({input, strike, 0}, strike, method, tolerance);
  for (std::size_t level = 1; best.roughness > goal && level <= Stencil::kMostRefinements;
       ++level) {
    Differenced finer = on_stencil({input, strike, level}, strike, method, tolerance);
    const std::size_t asset = input.trade.underlying.held.front();
    const double worst =
        best.roughness > kRoughShare ? kDrowned : best.greeks.delta[asset].rel_error();
    if (!(finer.greeks.delta[asset].rel_error() < worst)) break;
    best = std::move(finer);
  }
  return best.greeks;
}

}  // namespace

std::vector<Estimate> GreeksProblem::direct(std::size_t item, double tolerance) const {
  const auto [input, strike] = list_[item];
  const Valuation valuation(input.trade, strike);
  const Route* route = deterministic_route(valuation, list_.method);
  if (route == nullptr) return {};
  const Vector sigmas = input.model->parameter("sigma");
  const std::vector<Bounded> found = route->derivatives != nullptr
                                         ? route->derivatives(valuation, tolerance, !sigmas.empty())
                                         : std::vector{route->value(valuation, tolerance)};
  const Deterministic price{route, found[0].times_exp(input.trade.log_discount)};
  if (needs_simulation(input.trade, price, list_.method, tolerance)) return {};
  const ByGreek<Bounded> greeks = found.size() > 1
                                      ? by_route(input.trade, sigmas, found)
                                      : by_differences(input, strike, list_.method, tolerance);
  std::vector<Estimate> estimates{estimate_of(route->name, price.price)};
  for (const Bounded& greek : greeks.flat()) estimates.push_back(estimate_of(route->name, greek));
  return estimates;
}

}  // namespace fartail::detail
