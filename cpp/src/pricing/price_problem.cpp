#include "pricing/price_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/parallel.hpp"
#include "payoffs/event_tilts.hpp"
#include "routes/path_sampler.hpp"

namespace fartail::detail {

PriceProblem::PriceProblem(PricingInput input, Method method)
    : trade_(std::move(input.trade)), method_(method) {
  require_pricing_method(trade_, method);
}

Strikes PriceProblem::strikes_of(const Job& job) const {
  const std::size_t end =
      std::min(job.item + routes().at(job.part)->most_strikes, trade_.claim->strikes.size());
  Strikes strikes;
  for (std::size_t strike = job.item; strike < end; ++strike) {
    if (!trade_.claim->known_value(trade_.underlying, strike)) strikes.push_back(strike);
  }
  return strikes;
}

std::vector<Estimate> PriceProblem::solve(Engine& engine) const {
  constexpr double kCostOfTerm = 2e3;  // on a deterministic route, in path steps
  const std::size_t count = trade_.claim->strikes.size();
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  std::vector<std::optional<Deterministic>> found(count);
  parallel_for(
      thread_count(engine.threads(), count, kCostOfTerm * count * underlying().log_forwards.size()),
      count, [&](unsigned /*thread*/, std::size_t strike) {
        found[strike] = deterministic_price({trade_, strike}, method_, tolerance);
      });
  std::vector<Estimate> prices(count);
  for (std::size_t strike = 0; strike < count; ++strike) {
    Estimate& price = prices[strike];
    const std::optional<Deterministic>& direct = found[strike];
    if (price.n > 0) continue;
    if (!direct || needs_simulation(*direct, method_, tolerance)) {
      const auto [route, plan] = choose_simulation({trade_, strike}, method_);
      const Job job{strike, route};
      const Strikes strikes = strikes_of(job);
      const Sampler sampler = plan(trade_, strikes);
      const std::vector<Estimate> simulated = engine.run(sampler, job);
      for (std::size_t i = 0; i < strikes.size(); ++i) prices[strikes[i]] = simulated[i];
      if (sampler.baseline == Baseline::none)
        price.variance_ratio = variance_ratio(price, log_plain_second_moment(trade_, strike));
    }
    // If neither route met rtol, the better one stands.
    if (direct &&
        (price.n == 0 || direct->price.rel_error() < std::min(price.rel_error, kLoosestBound))) {
      price = estimate_of(direct->route->name, direct->price);
    }
  }
  return prices;
}

Sampler PriceProblem::sampler(const Job& job) const {
  return routes().at(job.part)->plan({trade_, job.item}, 1.0)(trade_, strikes_of(job));
}

Matrix PriceProblem::leading_tilt(std::size_t strike) const {
  const std::size_t count = trade_.claim->strikes.size();
  if (strike >= count)
    reject("strike_index is ", strike, ", but the option has ", count, " strikes");
  if (trade_.claim->known_value(underlying(), strike))
    return Matrix(underlying().steps(), underlying().assets());
  return tilts_for(trade_, strike).leading_tilt();
}

}  // namespace fartail::detail
