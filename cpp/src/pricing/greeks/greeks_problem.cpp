#include "pricing/greeks/greeks_problem.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "engine/estimates.hpp"
#include "numerics/checks.hpp"
#include "pricing/greeks/direct_greeks.hpp"
#include "pricing/greeks/stencil.hpp"
#include "pricing/price_problem.hpp"
#include "pricing/routes/routes.hpp"

namespace fartail::detail {
namespace {

// Every asset adds eight prices on the same paths, so the work grows like the square.
constexpr std::size_t kMostGreekAssets = 200;
constexpr std::size_t kMostGreekValues = 500'000;

/// The contracts of a stencil, with a sampler each.
struct SharedPaths {
  Stencil stencil;
  std::vector<Sampler> samplers = {};
};

/// A block's mean of a combination of prices, as the tally of that many equal samples.
Tally combine(const SharedPaths& shared, const std::vector<Tally>& prices,
              const Difference& difference, const std::array<double, 5>& weights) {
  Bounded sum;
  for (std::size_t k = 0; k < 5; ++k) {
    const std::size_t c = difference.contracts[k];
    const double log_unit =
        prices[c].log_scale + shared.samplers[c].log_factor - shared.samplers[0].log_factor;
    sum = sum + Bounded{log_unit + difference.log_factor, weights[k] * prices[c].mean, 0.0};
  }
  return {prices[0].count, sum.log_unit, sum.value, 0.0, sum.value, sum.value};
}

}  // namespace

GreeksProblem::GreeksProblem(Contract contract, Method method)
    : contract_(std::move(contract)), method_(method) {
  require_pricing_method(contract_, method);
  const std::size_t d = contract_.assets();
  if (d > kMostGreekAssets || contract_.log_forwards.size() * d > kMostGreekValues) {
    reject("model and option are too large for Greeks: the limits are ", kMostGreekAssets,
           " assets, and ", kMostGreekValues, " for fixings times assets squared");
  }
}

std::size_t GreeksProblem::results_per_strike() const { return 1 + greek_count(contract_); }

std::vector<Estimate> GreeksProblem::solve(Engine& engine) const {
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  std::vector<Estimate> results;
  for (std::size_t strike = 0; strike < contract_.terms.strikes.size(); ++strike) {
    auto direct = direct_greeks(contract_, strike, method_, tolerance);
    std::vector<Estimate> found = direct ? std::move(*direct) : simulated(engine, strike);
    doubt_on_kink(contract_, strike, found);
    results.insert(results.end(), found.begin(), found.end());
  }
  return results;
}

std::vector<Estimate> GreeksProblem::simulated(Engine& engine, std::size_t strike) const {
  const std::size_t count = greek_count(contract_);
  const std::size_t d = contract_.assets();
  std::vector<Estimate> outputs;
  std::vector<double> log_bends(d);  // the part of each gamma's gap that is not noise
  std::size_t level = 0;
  for (;; ++level) {
    const Job job{strike, 0, level};
    outputs = engine.run(sampler(job), job);
    bool is_rough = false;
    for (std::size_t i = 0; i < d; ++i) {
      const Estimate& gap = outputs[1 + count + d + i];
      log_bends[i] = gap.log_value + std::log(std::fmax(1.0 - 3.0 * gap.rel_error, 0.0));
      is_rough = is_rough || log_bends[i] > outputs[1 + d + i].log_value + std::log(kRoughShare);
    }
    if (!is_rough || level == Stencil::kMostRefinements) break;
  }
  const Stencil stencil(contract_, strike, level);
  const Estimate& price = outputs[0];
  std::vector<Estimate> results{price};
  for (std::size_t g = 1; g <= count; ++g) {
    const Estimate& found = outputs[g];
    // Equal prices on every path give exactly 0: the payoff does not depend on that input.
    const bool is_flat = found.log_value == -kInfinity && price.log_value > -kInfinity;
    double log_gap = outputs[count + g].log_value;
    if (g <= d)
      log_gap =
          log_add(log_gap, std::log(kKinkFactor) + log_bends[g - 1] + stencil.log_moves[g - 1]);
    const double log_error =
        0.5 * log_add(2.0 * (found.log_value + std::log(found.rel_error)), 2.0 * log_gap);
    Estimate greek = estimate_from_logs(
        price.method, found.log_value,
        found.log_value > -kInfinity ? log_error : (is_flat ? -kInfinity : kInfinity), found.value);
    greek.n = price.n;
    greek.df = price.df;
    if (!price.converged) doubt(greek, price.warning);
    results.push_back(greek);
  }
  return results;
}

// Every contract of the stencil draws the same random numbers, so their differences are quiet. The
// error comes from the spread among the groups of blocks, as in a quasi-random run.
Sampler GreeksProblem::sampler(const Job& job) const {
  const std::size_t strike = job.item;
  const auto shared =
      std::make_shared<SharedPaths>(SharedPaths{Stencil(contract_, strike, job.refinement)});
  SimulationPlan plan(contract_, strike, method_);
  plan.leave_room_for_sigma(contract_, shared->stencil.largest_sigma_factor);
  for (const Contract& contract : shared->stencil.contracts)
    shared->samplers.push_back(plan.sampler(contract));
  Sampler sampler = shared->samplers[0];
  sampler.outputs = 1 + 2 * shared->stencil.differences.size();
  sampler.first_output_binds = true;
  sampler.quasi_random = true;
  sampler.block_size = std::min<std::size_t>(sampler.block_size, 256);
  sampler.cost *= static_cast<double>(shared->samplers.size());
  sampler.make_worker = [shared] {
    return [shared](const Block& block, Tally* out) {
      std::vector<Tally> prices(shared->samplers.size());
      for (std::size_t c = 0; c < prices.size(); ++c)
        shared->samplers[c].make_worker()(block, &prices[c]);
      const std::vector<Difference>& differences = shared->stencil.differences;
      *out++ = prices[0];
      for (const Difference& it : differences) *out++ = combine(*shared, prices, it, it.weights);
      for (const Difference& it : differences)
        *out++ = combine(*shared, prices, it, it.gap_weights);
    };
  };
  return sampler;
}

}  // namespace fartail::detail
