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

/// From the route's own derivatives in the only asset held.
std::optional<ByGreek<Bounded>> by_route(const PricingInput& input, const Route& route,
                                         const Valuation& valuation) {
  if (route.derivatives == nullptr) return std::nullopt;
  const Vector sigmas = input.model->parameter("sigma");
  const std::vector<Bounded> found = route.derivatives(valuation, !sigmas.empty());
  if (found.empty()) return std::nullopt;
  const std::size_t asset = valuation.on.held.front();
  const double log_spot = std::log(valuation.on.spots[asset]);
  const double log_discount = input.trade.log_discount;
  const std::vector<Bounded> zeros(valuation.on.assets());
  ByGreek<Bounded> greeks{zeros, zeros, std::vector<Bounded>(sigmas.size())};
  greeks.delta[asset] = found[1].times_exp(log_discount - log_spot);
  greeks.gamma[asset] = found[2].times_exp(log_discount - 2.0 * log_spot);
  if (!sigmas.empty()) greeks.vega[asset] = found[3].times(sigmas[asset]).times_exp(log_discount);
  return greeks;
}

struct Differenced {
  ByGreek<Bounded> greeks;
  bool is_rough = false;
};

Differenced on_stencil(const Stencil& stencil, std::size_t strike, Method method,
                       double tolerance) {
  std::vector<Bounded> prices;
  for (const Trade& trade : stencil.trades) {
    const auto found = deterministic_price(
        {trade, strike}, method == Method::fourier ? method : Method::automatic, tolerance);
    prices.push_back(found ? found->price : Bounded{0.0, 0.0, kInfinity});
    prices.back().error +=
        8.0 * kEpsilon * std::abs(prices.back().value);  // the difference's own rounding
  }
  const auto price = [&](std::size_t trade) { return prices[trade]; };
  const auto bounded = [&](const Difference& difference) {
    Bounded sum = difference.apply(difference.weights, price);
    sum.error += std::abs(difference.apply(difference.gap_weights, price).value);
    return sum;
  };
  Differenced found;
  for (std::size_t i = 0; i < stencil.log_moves.size(); ++i) {
    const Difference& second = stencil.differences.gamma[i];
    const Bounded gap = second.apply(second.gap_weights, price);
    const double bend = std::max(std::abs(gap.value) - gap.error, 0.0);
    const Bounded kink{gap.log_unit + stencil.log_moves[i], 0.0, kKinkFactor * bend};
    found.greeks.delta.push_back(bounded(stencil.differences.delta[i]) + kink);
    found.greeks.gamma.push_back(bounded(second));
    found.is_rough = found.is_rough || bend > kRoughShare * std::abs(found.greeks.gamma[i].value);
  }
  for (const Difference& vega : stencil.differences.vega)
    found.greeks.vega.push_back(bounded(vega));
  return found;
}

// A short-dated price can turn within a small part of the usual step.
ByGreek<Bounded> by_differences(const PricingInput& input, std::size_t strike, Method method,
                                double tolerance) {
  tolerance = std::max(kExtraAccuracy * std::min(tolerance, kLoosestGridTolerance),
                       std::min(tolerance, kFinestExtraTolerance));
  Differenced best = on_stencil({input, strike, 0}, strike, method, tolerance);
  for (std::size_t level = 1; best.is_rough && level <= Stencil::kMostRefinements; ++level) {
    Differenced finer = on_stencil({input, strike, level}, strike, method, tolerance);
    if (!(finer.greeks.delta[input.trade.underlying.held.front()].rel_error() < kDrowned)) break;
    best = std::move(finer);
  }
  return best.greeks;
}

}  // namespace

std::vector<Estimate> GreeksProblem::direct(std::size_t item, double tolerance) const {
  const auto [input, strike] = list_[item];
  const Valuation valuation(input.trade, strike);
  const std::optional<Deterministic> found =
      deterministic_price(valuation, list_.method, tolerance);
  if (!found || needs_simulation(*found, list_.method, tolerance)) return {};
  const Route& route = *found->route;
  auto greeks = by_route(input, route, valuation);
  if (!greeks) greeks = by_differences(input, strike, list_.method, tolerance);
  std::vector<Estimate> estimates{estimate_of(route.name, found->price)};
  for (const Bounded& greek : greeks->flat()) estimates.push_back(estimate_of(route.name, greek));
  return estimates;
}

}  // namespace fartail::detail
