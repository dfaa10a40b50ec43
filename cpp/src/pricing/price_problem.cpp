#include "pricing/price_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "numerics/checks.hpp"
#include "pricing/path_sampler.hpp"

namespace fartail {
namespace detail {
namespace {

// Crude Monte Carlo prices this many strikes on one set of paths.
constexpr std::size_t kStrikesPerPlainJob = 1024;

}  // namespace

PriceProblem::PriceProblem(const Model& model, const Option& option, const Market& market,
                           Method method)
    : model_(model),
      option_(option),
      contract_(model, option, market),
      payoff_(average_payoff(contract_)),
      method_(method) {
  require_method(method, {Method::automatic, Method::plain, Method::esscher}, "this option");
  const std::size_t per_job = method == Method::plain ? kStrikesPerPlainJob : 1;
  for (std::size_t strike = 0; strike < contract_.terms.strikes.size(); ++strike) {
    if (payoff_->known_log_value(strike)) continue;
    if (jobs_.empty() || jobs_.back().size() == per_job) jobs_.emplace_back();
    jobs_.back().push_back(strike);
  }
}

std::vector<Estimate> PriceProblem::solve(Engine& engine) const {
  std::vector<Estimate> prices(contract_.terms.strikes.size());
  for (std::size_t strike = 0; strike < prices.size(); ++strike) {
    if (const auto known = payoff_->known_log_value(strike)) {
      prices[strike] = estimate_from_logs("exact", *known + contract_.log_discount, -kInfinity);
    }
  }
  for (std::size_t job = 0; job < jobs_.size(); ++job) {
    const std::vector<Estimate> simulated = engine.run(*this, job);
    for (std::size_t i = 0; i < simulated.size(); ++i) prices[jobs_[job][i]] = simulated[i];
  }
  return prices;
}

Sampler PriceProblem::sampler(std::size_t job) const {
  const std::vector<std::size_t>& strikes = jobs_.at(job);
  return method_ == Method::plain ? plain_sampler(contract_, *payoff_, strikes)
                                  : esscher_sampler(contract_, *payoff_, strikes.front());
}

Matrix PriceProblem::leading_tilt(std::size_t strike) const {
  if (strike >= contract_.terms.strikes.size()) {
    reject("strike_index is ", strike, ", but the option has ", contract_.terms.strikes.size(),
           " strikes");
  }
  if (payoff_->known_log_value(strike)) return Matrix(contract_.steps(), contract_.assets());
  return payoff_->tilts(strike).leading_tilt();
}

}  // namespace detail
}  // namespace fartail
