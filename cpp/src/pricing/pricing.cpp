// The public functions of fartail/pricing.hpp.
#include "pricing/greeks_problem.hpp"

namespace fartail {

const std::shared_ptr<const detail::Claim>& detail::claim_of(const Option& option) {
  return option.claim_.shared;
}

const std::shared_ptr<const detail::ModelInstance>& detail::instance_of(const Model& model) {
  return model.instance_.shared;
}

const std::vector<double>& Option::strikes() const { return claim_->strikes; }
double Option::maturity() const { return claim_->maturity; }
const std::vector<double>& Option::fixings() const { return claim_->fixings; }
const std::vector<double>& Option::weights() const { return claim_->weights; }

using detail::claim_of;
using detail::instance_of;

Estimate price(const Model& model, const Option& option, const Market& market,
               const Settings& settings) {
  const std::size_t strikes = claim_of(option)->strikes.size();
  if (strikes != 1) detail::reject("option has ", strikes, " strikes; use price_strikes");
  return price_strikes(model, option, market, settings).front();
}

std::vector<Estimate> price_strikes(const Model& model, const Option& option, const Market& market,
                                    const Settings& settings) {
  return detail::Engine(settings).solve(detail::PriceProblem(
      {detail::PricingInput(instance_of(model), claim_of(option), market)}, settings.method));
}

Greeks greeks(const Model& model, const Option& option, const Market& market,
              const Settings& settings) {
  const std::size_t strikes = claim_of(option)->strikes.size();
  if (strikes != 1)
    detail::reject("option has ", strikes, " strikes, but greeks takes one; use greeks_strikes");
  return greeks_strikes(model, option, market, settings).front();
}

std::vector<Greeks> greeks_strikes(const Model& model, const Option& option, const Market& market,
                                   const Settings& settings) {
  const std::vector<Estimate> all = detail::Engine(settings).solve(detail::GreeksProblem(
      {detail::PricingInput(instance_of(model), claim_of(option), market)}, settings.method));
  const auto d = static_cast<std::ptrdiff_t>(model.assets());
  std::vector<Greeks> found;
  for (auto price = all.begin(); price != all.end();) {
    const auto first = price + 1;
    const auto end = price + all.size() / option.strikes().size();
    found.push_back({*price, {first, first + d}, {first + d, first + 2 * d}, {first + 2 * d, end}});
    price = end;
  }
  return found;
}

Matrix optimal_tilt(const Model& model, const Option& option, const Market& market,
                    std::size_t strike_index) {
  const detail::DefaultFloatingPoint environment;
  return detail::PriceProblem({detail::PricingInput(instance_of(model), claim_of(option), market)},
                              Method::automatic)
      .leading_tilt(strike_index);
}

}  // namespace fartail
