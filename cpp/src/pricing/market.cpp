#include "pricing/market.hpp"

namespace fartail::detail {

Trade trade_of(const Process& process, std::shared_ptr<const Claim> claim,
               const std::shared_ptr<const Forwards>& forwards) {
  const std::size_t d = process.assets();
  Vector dates = claim->dates();
  require_grid("fixings", dates, d);
  for (double& date : dates) date -= date > 0.0 ? forwards->elapsed : 0.0;
  const Vector weights =
      claim->weights.empty() ? Vector(d, 1.0) : one_each("weights", claim->weights, d, "assets");
  Underlying on(process, forwards, weights, dates);
  if (on.signs.empty()) require_positive("the basket sum(weights * spot)", on.basket_today);
  claim->require_suitable(on);
  const double log_discount = forwards->log_discount(claim->maturity - forwards->elapsed);
  return {std::move(claim), std::move(on), log_discount};
}

}  // namespace fartail::detail
