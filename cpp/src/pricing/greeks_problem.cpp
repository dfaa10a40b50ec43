// Simulated Greeks are pathwise derivatives where the route has them, and otherwise differences on
// common random numbers (Glasserman 2004, sections 7.1 and 7.2).
#include "pricing/greeks_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/verdict.hpp"

namespace fartail::detail {
namespace {

// Every asset adds nine prices on the same paths, so the work grows like the square.
constexpr std::size_t kMostGreekAssets = 200;
constexpr std::size_t kMostGreekValues = 500'000;

}  // namespace

GreeksProblem::GreeksProblem(std::vector<PricingInput> inputs, Method method)
    : list_(std::move(inputs), method) {
  for (const PricingInput& input : list_.inputs) {
    const std::size_t d = input.trade.underlying.assets();
    results_per_item_ = 1 + 2 * d + input.model->parameter("sigma").size();
    if (d > kMostGreekAssets || input.trade.underlying.log_forwards.size() * d > kMostGreekValues) {
      reject("model and option are too large for Greeks: the limits are ", kMostGreekAssets,
             " assets, and ", kMostGreekValues, " for fixings times assets squared");
    }
    for (std::size_t strike = 0; strike < input.trade.claim->strikes.size(); ++strike) {
      const Route* route = deterministic_route({input.trade, strike}, method);
      parts.add(results_per_item_, TradeList::least_cost(input.trade, route));
    }
    parts.keep_matrices(d);
  }
}

void GreeksProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const auto [input, strike] = list_[part];
  const Trade& trade = input.trade;
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  std::vector<Estimate> found = direct(part, tolerance);
  if (found.empty()) found = simulated(engine, part, tolerance);
  for (std::size_t g = 1; g <= 2 * trade.underlying.assets() && is_on_kink(trade, strike); ++g) {
    doubt(found[g], kOnKinkWarning);
  }
  const std::vector<bool> tied = tied_assets(trade, strike);
  for (std::size_t g = 1; g < found.size(); ++g) {
    if (tied[(g - 1) % tied.size()]) doubt(found[g], kTiedWarning);
  }
  add_caution(trade, found.data(), 1);
  std::move(found.begin(), found.end(), out);
}

std::vector<Estimate> GreeksProblem::simulated(Engine& engine, std::size_t item,
                                               double tolerance) const {
  const auto [input, strike] = list_[item];
  const auto [route, plan] =
      choose_simulation({input.trade, strike}, list_.method, {{strike}, tolerance, true});
  const Job job{item, route, 0, 0.0, tolerance, plan.tuning};
  return plan.with_derivatives ? pathwise(engine, plan, job) : differenced(engine, plan, job);
}

std::vector<Estimate> GreeksProblem::pathwise(Engine& engine, const Plan& plan,
                                              const Job& job) const {
  const PricingInput& input = list_[job.item].input;
  const Underlying& on = input.trade.underlying;
  const Sampler sampler = plan.with_derivatives();
  const std::vector<Estimate> outputs = engine.run(sampler, job);
  const Estimate& price = outputs[0];
  // What no sample has met may hold much of a Greek, and turns within a deviation.
  const double log_unseen = price.log_value + std::log(unseen_share(sampler, price.n));
  const Vector sigmas = input.model->parameter("sigma");
  ByGreek<Estimate> greeks;
  for (std::size_t i = 0; i < on.assets(); ++i) {
    const double variance = on.law->process->marginal(i, on.law->grid.times.back(), 0.0).curvature;
    const bool is_held = std::binary_search(on.held.begin(), on.held.end(), i);
    const auto greek = [&](std::size_t which, double log_rate, double log_factor) {
      return with_gap(outputs[1 + 3 * i + which],
                      is_held ? log_unseen + log_rate + log_factor : -kInfinity, price, log_factor);
    };
    const double log_spot = std::log(on.risky_spots[i]);
    greeks.delta.push_back(greek(0, -0.5 * std::log(variance), -log_spot));
    greeks.gamma.push_back(greek(1, -std::log(variance), -2.0 * log_spot));
    greeks.vega.push_back(greek(2, 0.0, -std::log(sigmas.at(i))));
  }
  std::vector<Estimate> results = greeks.flat();
  results.insert(results.begin(), price);
  return results;
}

std::vector<Estimate> GreeksProblem::differenced(Engine& engine, const Plan& plan, Job job) const {
  const auto [input, strike] = list_[job.item];
  for (;; ++job.refinement) {
    const auto stencil =
        std::make_shared<const Stencil>(input, strike, job.refinement, plan.spans_kink);
    const std::vector<Difference> differences = stencil->differences.flat();
    const Vector log_shortenings = stencil->log_shortenings.flat();
    const SampledDifferences found(engine, difference_sampler(stencil, differences, plan), job);
    const std::vector<std::size_t>& held = input.trade.underlying.held;
    const std::size_t d = stencil->log_moves.size();
    std::vector<Estimate> results{found.price()};
    bool is_rough = false;
    for (std::size_t greek = 0; results.size() < results_per_item_; ++greek) {
      double log_gap = found.gap(greek).log_value;
      if (const std::size_t gamma = d + greek; greek < d) {
        const double log_bend = found.log_sure_gap(gamma);
        // A gamma of 0 has gaps too, by rounding.
        is_rough =
            is_rough || log_bend > std::max(found.value(gamma).log_value + std::log(kRoughShare),
                                            found.log_unseen() + differences[gamma].log_factor);
        log_gap = log_add(log_gap, std::log(kKinkFactor) + log_bend + stencil->log_moves[greek]);
      }
      // Without a jump, an unseen change shrinks with the step.
      const double log_share = plan.is_continuous ? log_shortenings[greek] : 0.0;
      if (std::binary_search(held.begin(), held.end(), greek % d))
        log_gap = log_add(log_gap, found.log_unseen() + log_share + differences[greek].log_factor);
      results.push_back(with_gap(found.value(greek), log_gap, found.price()));
    }
    if (!is_rough || engine.is_late() || job.refinement == Stencil::kMostRefinements)
      return results;
  }
}

Sampler GreeksProblem::sampler(const Job& job) const {
  const auto [input, strike] = list_[job.item];
  const Plan plan =
      plan_of(job.part, {input.trade, strike}, {{strike}, job.tolerance, true, job.tuning});
  if (plan.with_derivatives) return plan.with_derivatives();
  const auto stencil =
      std::make_shared<const Stencil>(input, strike, job.refinement, plan.spans_kink);
  return difference_sampler(stencil, stencil->differences.flat(), plan);
}

}  // namespace fartail::detail
