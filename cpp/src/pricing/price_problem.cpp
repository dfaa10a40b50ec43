#include "pricing/price_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/parallel.hpp"
#include "payoffs/event_tilts.hpp"

namespace fartail::detail {

TradeList::TradeList(std::vector<PricingInput> trades, Method chosen)
    : inputs(std::move(trades)), method(chosen) {
  for (const PricingInput& input : inputs) {
    require_pricing_method(input.trade, method);
    firsts.push_back(firsts.back() + input.trade.claim->strikes.size());
  }
}

TradeList::Item TradeList::operator[](std::size_t item) const {
  const std::size_t trade = std::upper_bound(firsts.begin(), firsts.end(), item) - firsts.begin();
  return {inputs.at(trade - 1), item - firsts[trade - 1]};
}

std::vector<std::optional<Deterministic>> PriceProblem::deterministic(unsigned threads,
                                                                      double tolerance) const {
  // In path steps: a term on a deterministic route, and a strike that shares its work.
  constexpr double kCostOfTerm = 2e3;
  constexpr double kCostOfSharedStrike = 100.0;
  std::vector<std::pair<std::size_t, StrikeRun>> tasks;  // by trade
  double cost = 0.0;
  for (std::size_t t = 0; t < list_.inputs.size(); ++t) {
    const Trade& trade = list_.inputs[t].trade;
    for (StrikeRun& run : strike_runs(trade, {0, trade.claim->strikes.size()}, list_.method)) {
      cost += kCostOfTerm * trade.underlying.log_forwards.size() + kCostOfSharedStrike * run.size();
      tasks.emplace_back(t, std::move(run));
    }
  }
  std::vector<std::optional<Deterministic>> found(list_.items());
  const auto run = [&](unsigned /*thread*/, std::size_t index) {
    const auto& [t, strikes] = tasks[index];
    const auto prices =
        deterministic_prices(list_.inputs[t].trade, strikes, list_.method, tolerance);
    std::copy(prices.begin(), prices.end(), &found[list_.firsts[t] + strikes.first]);
  };
  parallel_for(thread_count(threads, tasks.size(), cost), tasks.size(), run);
  return found;
}

std::vector<Estimate> PriceProblem::solve(Engine& engine) const {
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  const auto found = deterministic(engine.threads(), tolerance);
  std::vector<Estimate> prices(list_.items());
  for (std::size_t item = 0; item < prices.size(); ++item) {
    Estimate& price = prices[item];
    const std::optional<Deterministic>& direct = found[item];
    if (price.n > 0) continue;
    if (!direct || needs_simulation(*direct, list_.method, tolerance)) {
      const auto [input, strike] = list_[item];
      const Trade& trade = input.trade;
      const auto [route, plan] = choose_simulation({trade, strike}, list_.method, tolerance, false);
      const std::vector<Estimate> simulated =
          engine.run(plan.sampler(trade, 1.0), {item, route, 0, 0.0, tolerance});
      const std::vector<Moments> moments = plan.moments ? plan.moments() : std::vector<Moments>();
      for (std::size_t i = 0; i < plan.strikes.size(); ++i) {
        Estimate& result = prices[item - strike + plan.strikes[i]] = simulated[i];
        if (plan.moments) result.variance_ratio = variance_ratio(result, moments[i].log_square);
      }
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
  const auto [input, strike] = list_[job.item];
  return plan_of(job.part, {input.trade, strike}, list_.method, job.tolerance, false)
      .sampler(input.trade, 1.0);
}

Matrix PriceProblem::leading_tilt(std::size_t strike) const {
  const Trade& trade = list_.inputs.front().trade;
  const std::size_t count = trade.claim->strikes.size();
  if (strike >= count)
    reject("strike_index is ", strike, ", but the option has ", count, " strikes");
  if (trade.claim->known_value(underlying(), strike))
    return Matrix(underlying().steps(), underlying().assets());
  return tilts_for(trade, strike).leading_tilt();
}

}  // namespace fartail::detail
