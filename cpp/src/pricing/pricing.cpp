#include "fartail/pricing.hpp"

#include "numerics/checks.hpp"
#include "pricing/access.hpp"
#include "pricing/greeks/greeks_problem.hpp"
#include "pricing/price_problem.hpp"

namespace fartail {

Estimate price(const Model& model, const Option& option, const Market& market,
               const Settings& settings) {
  const std::size_t strikes = detail::Access::terms(option)->strikes.size();
  if (strikes != 1) detail::reject("option has ", strikes, " strikes; use price_strikes");
  return price_strikes(model, option, market, settings).front();
}

std::vector<Estimate> price_strikes(const Model& model, const Option& option, const Market& market,
                                    const Settings& settings) {
  return detail::Engine(settings).solve(
      detail::PriceProblem({model, option, market}, settings.method));
}

Greeks greeks(const Model& model, const Option& option, const Market& market,
              const Settings& settings) {
  const std::size_t strikes = detail::Access::terms(option)->strikes.size();
  if (strikes != 1) detail::reject("option has ", strikes, " strikes, but greeks takes one");
  const std::vector<Estimate> all = detail::Engine(settings).solve(
      detail::GreeksProblem({model, option, market}, settings.method));
  const auto d = static_cast<std::ptrdiff_t>(model.assets());
  const auto first = all.begin() + 1;
  return {all.front(), {first, first + d}, {first + d, first + 2 * d}, {first + 2 * d, all.end()}};
}

Matrix optimal_tilt(const Model& model, const Option& option, const Market& market,
                    std::size_t strike_index) {
  return detail::PriceProblem({model, option, market}, Method::esscher).leading_tilt(strike_index);
}

}  // namespace fartail
