// Newton's method on the log of the time value, which keeps its digits at any depth (Jäckel 2006).
#include "engine/estimates.hpp"
#include "numerics/lognormal.hpp"
#include "pricing/market.hpp"

namespace fartail {

Estimate implied_vol(const Quote& quote, const Market& market) {
  using namespace detail;
  // Below this log deviation a double underflows, and above it the price rounds to its bound.
  constexpr Interval kLogDeviations{-750.0, 6.0};
  constexpr double kFormulaError = 64.0 * kEpsilon;  // of log_time_value, carried to the root
  constexpr double kWorstError = 1e-3;               // as the default rtol
  const Market checked = checked_market(market, 1);
  require_non_negative("price", quote.price);
  require_positive("strike", quote.strike);
  require_positive("maturity", quote.maturity);
  const auto [asset, cash, intrinsic] = discounted_legs(quote, checked);
  require_positive("the discounted spot and strike", {asset, cash});
  const double most = quote.kind == Kind::call ? asset : cash;
  const double rounding = 2.0 * kEpsilon * (intrinsic > 0.0 ? most : quote.price);
  if (quote.price < intrinsic - rounding || quote.price >= most) {
    reject("price must lie within the no-arbitrage bounds [", intrinsic, ", ", most, ") at strike ",
           quote.strike, ", got ", quote.price);
  }
  Estimate estimate = estimate_from_logs("newton", -kInfinity, -kInfinity);
  if (quote.price > intrinsic) {
    const double distance = std::abs(std::log(cash) - std::log(asset));
    const double target = std::log(quote.price - intrinsic) - std::log(std::min(asset, cash));
    const auto excess = [&](double log_deviation) {
      const ValueAndSlope at = log_time_value(distance, std::exp(log_deviation));
      return ValueAndSlope{at.value - target, at.slope};
    };
    // The limits far out of the money and at the money, added.
    const double guess = distance / std::sqrt(1.0 - 2.0 * target) + 2.5 * std::exp(target);
    const double root = increasing_root(
        excess, kLogDeviations.low, kLogDeviations.high,
        std::clamp(std::log(guess), kLogDeviations.low + 1.0, kLogDeviations.high - 1.0));
    const double rel_error =
        rounding / (quote.price - intrinsic) / excess(root).slope + kFormulaError;
    estimate = estimate_within("newton", root - 0.5 * std::log(quote.maturity), rel_error);
  }
  if (estimate.rel_error > kWorstError || (intrinsic > 0.0 && quote.price <= intrinsic)) {
    doubt(estimate,
          "the price is within rounding of a no-arbitrage bound, and hardly determines the "
          "volatility");
  }
  return estimate;
}

}  // namespace fartail
