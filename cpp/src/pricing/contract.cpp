#include "pricing/contract.hpp"

#include <cmath>

#include "numerics/checks.hpp"
#include "pricing/access.hpp"

namespace fartail::detail {

Contract::Contract(const Model& model, const Option& option, const Market& market)
    : process(Access::process(model)),
      terms(Access::terms(option)),
      grid(terms.fixings),
      log_discount(-market.rate * terms.maturity) {
  const std::size_t d = assets();
  require_grid("fixings", terms.fixings, d);
  require_positive("spot", market.spot);
  require_finite("rate", market.rate);
  require_within("rate", market.rate, -1e3, 1e3);
  require_finite("dividend", market.dividend);
  require_within("dividend", market.dividend, -1e3, 1e3);
  const std::vector<double> spot = one_each("spot", market.spot, d, "assets");
  const std::vector<double> dividend = one_each("dividend", market.dividend, d, "assets");
  const std::vector<double> weights =
      one_each("weights", terms.weights.empty() ? Values(1.0) : terms.weights, d, "assets");

  log_forwards = Matrix(steps(), d);
  for (std::size_t i = 0; i < d; ++i) {
    spot_basket += weights[i] * spot[i];
    const double log_holding = std::log(weights[i]) + std::log(spot[i]);
    for (std::size_t j = 0; j < steps(); ++j) {
      log_forwards(j, i) = log_holding + (market.rate - dividend[i]) * grid.times[j];
    }
  }
  require_finite("the basket sum(weights * spot)", spot_basket);
}

}  // namespace fartail::detail
