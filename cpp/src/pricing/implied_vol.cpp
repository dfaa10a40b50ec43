#include <algorithm>
#include <cmath>

#include "engine/estimates.hpp"
#include "fartail/calibration.hpp"
#include "numerics/checks.hpp"
#include "numerics/lognormal.hpp"
#include "pricing/contract.hpp"

namespace fartail {

Estimate implied_vol(const Quote& quote, const Market& market) {
  using namespace detail;
  const Market checked = checked_market(market, 1);
  require_non_negative("price", quote.price);
  require_positive("strike", quote.strike);
  require_positive("maturity", quote.maturity);
  const double asset = checked.spot[0] * std::exp(-checked.dividend[0] * quote.maturity);
  const double cash = quote.strike * std::exp(-checked.rate * quote.maturity);
  require_positive("the discounted spot and strike", {asset, cash});
  const double intrinsic = std::max(0.0, sign_of(quote.kind) * (asset - cash));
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
    const double guess = distance / std::sqrt(1.0 - 2.0 * target) + 2.5 * std::exp(target);
    const double root =
        increasing_root(excess, -750.0, 6.0, std::clamp(std::log(guess), -749.0, 5.0));
    const double rel_error =
        rounding / (quote.price - intrinsic) / excess(root).slope + 64.0 * kEpsilon;
    estimate = estimate_within("newton", root - 0.5 * std::log(quote.maturity), rel_error);
  }
  if (estimate.rel_error > 1e-3 || (intrinsic > 0.0 && quote.price <= intrinsic)) {
    doubt(estimate,
          "the price is within rounding of a no-arbitrage bound, and hardly determines the "
          "volatility");
  }
  return estimate;
}

}  // namespace fartail
