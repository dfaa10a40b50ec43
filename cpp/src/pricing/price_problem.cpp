#include "pricing/price_problem.hpp"

#include <numeric>

#include "engine/estimates.hpp"
#include "payoffs/event_tilts.hpp"

namespace fartail::detail {
namespace {

// In path steps: a term on a deterministic route, and a strike that shares its work.
constexpr double kCostOfTerm = 2e3;
constexpr double kCostOfSharedStrike = 100.0;
// Strikes further apart than this many deviations of the widest asset gain little from sharing
// tilted paths, so they are parts of their own. No route shares among more than the second number.
constexpr double kPartDeviations = 2.0;
constexpr std::size_t kMostPartStrikes = 1024;

/// How far apart, in logs, the simulated strikes of a part may lie.
double part_width(const Underlying& on, Method method) {
  if (method == Method::plain) return kInfinity;
  double variance = 0.0;
  for (const std::size_t i : on.held)
    variance =
        std::max(variance, on.law->process->marginal(i, on.law->grid.times.back(), 0.0).curvature);
  return kPartDeviations * std::sqrt(variance);
}

}  // namespace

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

double TradeList::least_cost(const Trade& trade, const Route* route) {
  return kCostOfTerm * trade.underlying.log_forwards.size() +
         (route == nullptr ? Parts::kLeastSimulation : 0.0);
}

void add_caution(const Trade& trade, Estimate* prices, std::size_t count) {
  const std::string words = trade.claim->caution(trade.underlying);
  for (std::size_t k = 0; k < count && !words.empty(); ++k) {
    if (prices[k].converged) prices[k].warning = words;
  }
}

PriceProblem::PriceProblem(std::vector<PricingInput> inputs, Method method)
    : list_(std::move(inputs), method) {
  for (const PricingInput& input : list_.inputs) {
    const Trade& trade = input.trade;
    const Vector& strikes = trade.claim->strikes;
    std::vector<StrikeRun> runs = strike_runs(trade, {0, strikes.size()}, method);
    for (auto run = runs.begin(); run != runs.end();) {
      auto end = run + 1;
      if (run->route == nullptr && end != runs.end()) {
        const double width = part_width(trade.underlying, method);
        end = std::find_if(end, runs.end(), [&](const StrikeRun& next) {
          return next.route != nullptr || next.first == run->first + kMostPartStrikes ||
                 std::abs(std::log(strikes[next.first] / strikes[run->first])) > width;
        });
      }
      const std::size_t count = (end == runs.end() ? strikes.size() : end->first) - run->first;
      parts.add(count, TradeList::least_cost(trade, run->route) + kCostOfSharedStrike * count);
      runs_.push_back(std::move(*run));
      run = end;
    }
    parts.keep_matrices(trade.underlying.assets());
  }
}

void PriceProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  const std::size_t first = parts.firsts[part];
  const std::size_t count = parts.firsts[part + 1] - first;
  const auto found = deterministic_prices(list_[first].input.trade, runs_[part], tolerance);
  for (std::size_t k = 0; found.empty() && k < count;)
    k += simulate(engine, first + k, tolerance, out + k);
  for (std::size_t k = 0; k < found.size(); ++k)
    out[k] = estimate_of(found[k].route->name, found[k].price);
  for (std::size_t k = 0; k < found.size(); ++k) {
    if (!needs_simulation(list_[first].input.trade, found[k], list_.method, tolerance)) continue;
    Estimate simulated;
    simulate(engine, first + k, tolerance, &simulated);
    // If neither route met rtol, the better one stands.
    if (!(found[k].price.rel_error() < std::min(simulated.rel_error, kLoosestBound)))
      out[k] = std::move(simulated);
  }
  add_caution(list_[first].input.trade, out, count);
}

Aim PriceProblem::aim_at(std::size_t item, double tolerance) const {
  const std::size_t part = parts.holding(item);
  Aim aim{Strikes(runs_[part].route == nullptr ? parts.firsts[part + 1] - item : 1), tolerance,
          false};
  std::iota(aim.strikes.begin(), aim.strikes.end(), list_[item].strike);
  return aim;
}

std::size_t PriceProblem::simulate(Engine& engine, std::size_t item, double tolerance,
                                   Estimate* out) const {
  const auto [input, strike] = list_[item];
  const auto [route, plan] =
      choose_simulation({input.trade, strike}, list_.method, aim_at(item, tolerance));
  const std::vector<Moments> moments = plan.moments ? plan.moments() : std::vector<Moments>();
  const std::vector<Estimate> found =
      engine.run(plan.sampler(input.trade), {item, route, 0, 0.0, tolerance, plan.tuning});
  for (std::size_t k = 0; k < plan.strikes.size(); ++k) {
    out[k] = found[k];
    if (plan.moments) out[k].variance_ratio = variance_ratio(out[k], moments[k].log_square);
  }
  return plan.strikes.size();
}

Sampler PriceProblem::sampler(const Job& job) const {
  const auto [input, strike] = list_[job.item];
  Aim aim = aim_at(job.item, job.tolerance);
  aim.tuning = job.tuning;
  return plan_of(job.part, {input.trade, strike}, aim).sampler(input.trade);
}

Matrix PriceProblem::leading_tilt(std::size_t strike) const {
  const Trade& trade = list_.inputs.front().trade;
  const std::size_t count = trade.claim->strikes.size();
  if (strike >= count)
    reject("strike_index is ", strike, ", but the option has ", count, " strikes");
  if (trade.claim->early_exercise() != nullptr)
    reject("option has early exercise, so it is never simulated and has no tilt");
  if (trade.claim->known_value(underlying(), strike))
    return Matrix(underlying().steps(), underlying().assets());
  return tilts_for(trade, strike).leading_tilt();
}

}  // namespace fartail::detail
