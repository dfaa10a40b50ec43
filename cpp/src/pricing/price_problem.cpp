#include "pricing/price_problem.hpp"

#include <algorithm>
#include <utility>

#include "engine/estimates.hpp"
#include "engine/parallel.hpp"
#include "numerics/checks.hpp"
#include "pricing/path_sampler.hpp"
#include "pricing/routes/routes.hpp"

namespace fartail::detail {
namespace {

// Crude Monte Carlo prices up to this many strikes on one set of paths.
constexpr std::size_t kStrikesPerPlainJob = 1024;

}  // namespace

PriceProblem::PriceProblem(Contract contract, Method method)
    : contract_(std::move(contract)), method_(method) {
  require_pricing_method(contract_, method);
}

std::vector<std::size_t> PriceProblem::strikes_of(std::size_t job) const {
  if (method_ != Method::plain) return {job};
  const auto payoff = path_payoff(contract_);
  std::vector<std::size_t> strikes;
  for (std::size_t strike = job;
       strike < std::min(job + kStrikesPerPlainJob, contract_.terms.strikes.size()); ++strike) {
    if (!payoff->known_value(strike)) strikes.push_back(strike);
  }
  return strikes;
}

std::vector<Estimate> PriceProblem::solve(Engine& engine) const {
  const std::size_t count = contract_.terms.strikes.size();
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  std::vector<std::optional<Deterministic>> found(count);
  parallel_for(thread_count(engine.threads(), count, 2e3 * count * contract_.log_forwards.size()),
               count, [&](unsigned /*thread*/, std::size_t strike) {
                 found[strike] = deterministic_price(contract_, strike, method_, tolerance);
               });
  std::vector<Estimate> prices(count);
  for (std::size_t job = 0; job < count; ++job) {
    if (prices[job].n > 0) continue;
    const std::optional<Deterministic>& direct = found[job];
    if (direct && !needs_simulation(direct, method_, tolerance)) {
      prices[job] = estimate_of(direct->method, direct->price);
      continue;
    }
    const std::vector<std::size_t> strikes = strikes_of(job);
    const std::vector<Estimate> simulated = engine.run(sampler({job}), {job});
    for (std::size_t i = 0; i < strikes.size(); ++i) prices[strikes[i]] = simulated[i];
    Estimate& price = prices[job];
    if (price.method == "conditional") {
      price.variance_ratio = variance_ratio(price, log_plain_second_moment(contract_, job));
    }
    // Neither route may have met rtol; the better one stands.
    if (direct && direct->price.rel_error() < std::min(price.rel_error, 0.01)) {
      price = estimate_of(direct->method, direct->price);
    }
  }
  return prices;
}

Sampler PriceProblem::sampler(const Job& named) const {
  const std::size_t job = named.item;
  if (method_ == Method::plain) return plain_sampler(contract_, strikes_of(job));
  return SimulationPlan(contract_, job, method_).sampler(contract_);
}

Matrix PriceProblem::leading_tilt(std::size_t strike) const {
  if (strike >= contract_.terms.strikes.size()) {
    reject("strike_index is ", strike, ", but the option has ", contract_.terms.strikes.size(),
           " strikes");
  }
  const auto payoff = path_payoff(contract_);
  if (payoff->known_value(strike)) return Matrix(contract_.steps(), contract_.assets());
  return payoff->tilts(strike).leading_tilt();
}

}  // namespace fartail::detail
