#include "pricing/contract.hpp"

#include <cmath>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "pricing/access.hpp"

namespace fartail::detail {
namespace {

std::vector<double> path_times(const Terms& terms) {
  std::vector<double> times = terms.fixings;
  if (terms.style == Style::barrier && times.back() < terms.maturity * (1.0 - 1e-12)) {
    times.push_back(terms.maturity);
  }
  return times;
}

}  // namespace

Market checked_market(const Market& market, std::size_t assets) {
  require_positive("spot", market.spot);
  require_finite("rate", market.rate);
  require_within("rate", market.rate, -1e3, 1e3);
  require_finite("dividend", market.dividend);
  require_within("dividend", market.dividend, -1e3, 1e3);
  return {one_each("spot", market.spot, assets, "assets"), market.rate,
          one_each("dividend", market.dividend, assets, "assets")};
}

Contract::Contract(const Model& model, const Option& option, const Market& given)
    : Contract(Access::process(model), Access::terms(option), given) {}

Contract::Contract(std::shared_ptr<const Process> owned_process,
                   std::shared_ptr<const Terms> owned_terms, const Market& given)
    : process(*owned_process),
      terms(*owned_terms),
      market(checked_market(given, process.assets())),
      grid(path_times(terms)),
      log_discount(-market.rate * terms.maturity),
      process_(std::move(owned_process)),
      terms_(std::move(owned_terms)) {
  const std::size_t d = assets();
  require_grid("fixings", terms.fixings, d);
  const std::vector<double> weights =
      one_each("weights", terms.weights.empty() ? Values(1.0) : terms.weights, d, "assets");
  log_forwards = Matrix(steps(), d);
  for (std::size_t i = 0; i < d; ++i) {
    spot_basket += weights[i] * market.spot[i];
    const double log_holding = std::log(weights[i]) + std::log(market.spot[i]);
    for (std::size_t j = 0; j < steps(); ++j) {
      log_forwards(j, i) = log_holding + (market.rate - market.dividend[i]) * grid.times[j];
    }
  }
  require_positive("the basket sum(weights * spot)", spot_basket);
}

Contract Contract::with_spot_times(std::size_t asset, double factor) const {
  std::vector<double> spot = market.spot.vector();
  spot[asset] *= factor;
  return {process_, terms_, {spot, market.rate, market.dividend}};
}

Contract Contract::with_sigma_times(std::size_t asset, double factor) const {
  return {process.with_sigma_times(asset, factor), terms_, market};
}

std::vector<std::size_t> Contract::held() const {
  std::vector<std::size_t> indices;
  for (std::size_t i = 0; i < assets(); ++i) {
    if (terms.weights.size() <= 1 || terms.weights[i] > 0.0) indices.push_back(i);
  }
  return indices;
}

bool Contract::starts_knocked() const {
  return terms.style == Style::barrier && grid.includes_zero &&
         sign_of(terms.barrier_side()) * (spot_basket - terms.barrier) >= 0.0;
}

bool exercise_hits_barrier(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  return contract.watched_steps() == contract.steps() && terms.barrier_side() == terms.kind &&
         sign_of(terms.kind) * (terms.strikes[strike] - terms.barrier) >= 0.0;
}

bool is_european_barrier(const Contract& contract, std::size_t strike) {
  if (contract.terms.style != Style::barrier) return false;
  if (contract.terms.knocks_in())
    return contract.starts_knocked() || exercise_hits_barrier(contract, strike);
  return contract.watched_steps() == 0 && !contract.starts_knocked();
}

}  // namespace fartail::detail
