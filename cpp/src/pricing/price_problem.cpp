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
  // Enough to pay for their contours, and few enough to stay in cache.
  constexpr std::size_t kStrikesAtOnce = 512;
  struct Task {
    std::size_t item;
    Vector log_strikes;  // empty for one strike alone
  };
  std::vector<Task> tasks;
  double cost = 0.0;
  for (std::size_t t = 0; t < list_.inputs.size(); ++t) {
    const Trade& trade = list_.inputs[t].trade;
    const std::size_t count = trade.claim->strikes.size();
    const Vector logs = count > 1 ? trade.claim->log_strikes(trade.underlying) : Vector();
    const Route* route = nullptr;
    for (std::size_t strike = 0; strike < count; ++strike) {
      const Route* previous = route;
      double log_strike = logs.empty() ? kNaN : logs[strike];
      if (count > 1 && (logs.empty() || strike == 0)) {
        const Valuation valuation(trade, strike);
        route = deterministic_route(valuation, list_.method);
        log_strike = valuation.log_strike();
      }
      const bool is_shared = route != nullptr && route->values != nullptr;
      if (!is_shared || route != previous || tasks.back().log_strikes.size() == kStrikesAtOnce) {
        tasks.push_back({list_.firsts[t] + strike, {}});
        cost += kCostOfTerm * trade.underlying.log_forwards.size();
      }
      if (!is_shared) continue;
      tasks.back().log_strikes.push_back(log_strike);
      cost += kCostOfSharedStrike;
    }
  }
  std::vector<std::optional<Deterministic>> found(list_.items());
  const auto run = [&](unsigned /*thread*/, std::size_t index) {
    auto [item, log_strikes] = std::move(tasks[index]);
    const auto [input, strike] = list_[item];
    const Valuation valuation(input.trade, strike);
    if (log_strikes.empty()) {
      found[item] = deterministic_price(valuation, list_.method, tolerance);
      return;
    }
    const Route* route = deterministic_route(valuation, list_.method);
    for (const Bounded& value : route->values(valuation, log_strikes, tolerance))
      found[item++] = Deterministic{route, value.times_exp(input.trade.log_discount)};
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
