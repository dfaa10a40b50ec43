#include "pricing/market.hpp"

namespace fartail::detail {

Market checked_market(const Market& market, std::size_t assets) {
  require_positive("spot", market.spot);
  require_finite("rate", market.rate);
  require_within("rate", market.rate, -kLargestRate, kLargestRate);
  require_finite("dividend", market.dividend);
  require_within("dividend", market.dividend, -kLargestRate, kLargestRate);
  return {one_each("spot", market.spot, assets, "assets"), market.rate,
          one_each("dividend", market.dividend, assets, "assets")};
}

Trade trade_of(const Process& process, std::shared_ptr<const Claim> claim, const Market& market) {
  const std::size_t d = process.assets();
  require_grid("fixings", claim->fixings, d);
  const Vector weights =
      claim->weights.empty() ? Vector(d, 1.0) : one_each("weights", claim->weights, d, "assets");
  Underlying on;
  on.law = process.on(TimeGrid(claim->dates()));
  on.spots = market.spot.vector();
  on.log_forwards = Matrix(on.steps(), d);
  const bool has_shorts = *std::min_element(weights.begin(), weights.end()) < 0.0;
  for (std::size_t i = 0; i < d; ++i) {
    if (weights[i] != 0.0) on.held.push_back(i);
    if (has_shorts) on.signs.push_back(std::copysign(1.0, weights[i]));
    on.carries.push_back(market.rate - market.dividend[i]);
    on.basket_today += weights[i] * on.spots[i];
    const double log_holding = std::log(std::abs(weights[i])) + std::log(on.spots[i]);
    for (std::size_t j = 0; j < on.steps(); ++j)
      on.log_forwards(j, i) = log_holding + on.carries[i] * on.law->grid.times[j];
  }
  if (!has_shorts) require_positive("the basket sum(weights * spot)", on.basket_today);
  const double log_discount = -market.rate * claim->maturity;
  return {std::move(claim), std::move(on), log_discount};
}

}  // namespace fartail::detail
