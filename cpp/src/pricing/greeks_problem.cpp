// Simulated Greeks are differences on common random numbers (Glasserman 2004, section 7.1).
#include "pricing/greeks_problem.hpp"

#include "engine/estimates.hpp"
#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// Every asset adds nine prices on the same paths, so the work grows like the square.
constexpr std::size_t kMostGreekAssets = 200;
constexpr std::size_t kMostGreekValues = 500'000;
// Each block counts as one sample of a difference, so blocks are kept small.
constexpr std::size_t kLargestGreekBlock = 256;
// The part of a gap within this many standard errors of 0 is taken for noise.
constexpr double kNoiseErrors = 3.0;
// Its value and its two gaps.
constexpr std::size_t kOutputsOfDifference = 3;

// The error comes from the spread among the groups of blocks, as in a quasi-random run.
Sampler difference_sampler(const std::shared_ptr<const Stencil>& stencil, const Plan& plan,
                           std::size_t strike) {
  const auto samplers = std::make_shared<std::vector<Sampler>>();
  for (const Trade& trade : stencil->trades) samplers->push_back(plan(trade, {strike}));
  const std::vector<Difference> differences = stencil->differences.flat();
  Sampler sampler = samplers->front();
  sampler.outputs = 1 + kOutputsOfDifference * differences.size();
  sampler.first_output_binds = true;
  sampler.quasi_random = true;
  sampler.block_size = std::min(sampler.block_size, kLargestGreekBlock);
  sampler.cost *= static_cast<double>(samplers->size());
  // It holds the stencil, whose trades the samplers borrow.
  sampler.make_worker = [stencil, samplers, differences] {
    return [&all = *samplers, differences](const Block& block, Tally* out) {
      std::vector<Tally> prices(all.size());
      for (std::size_t c = 0; c < all.size(); ++c) all[c].make_worker()(block, &prices[c]);
      const auto price = [&](std::size_t c) {
        return Bounded{prices[c].log_scale + all[c].log_factor - all[0].log_factor, prices[c].mean,
                       0.0};
      };
      *out++ = prices[0];
      for (const Difference& difference : differences) {
        for (const Difference::Weights& weights :
             {difference.weights, difference.gap_weights[0], difference.gap_weights[1]}) {
          const Bounded mean = difference.apply(weights, price);
          *out++ = {prices[0].count, mean.log_unit, mean.value, 0.0, mean.value, mean.value};
        }
      }
    };
  };
  return sampler;
}

/// A simulated difference, with the bound exp(log_gap) on the error of its step added.
Estimate with_gap(const Estimate& found, double log_gap, const Estimate& price) {
  const double log_spread =
      found.log_value > -kInfinity ? found.log_value + std::log(found.rel_error) : -kInfinity;
  const bool is_known = price.log_value > -kInfinity && !std::isnan(found.log_value);
  const double log_error = is_known ? 0.5 * log_add(2.0 * log_spread, 2.0 * log_gap) : kInfinity;
  Estimate greek = estimate_from_logs(price.method, found.log_value, log_error, found.value);
  greek.n = price.n;
  greek.df = price.df;
  if (!price.converged) doubt(greek, price.warning);
  return greek;
}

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
  }
}

std::vector<Estimate> GreeksProblem::solve(Engine& engine) const {
  std::vector<Estimate> results;
  for (std::size_t item = 0; item < list_.items(); ++item) {
    check_cancelled();
    const auto [input, strike] = list_[item];
    const Trade& trade = input.trade;
    std::vector<Estimate> found = direct(item, engine.rtol().value_or(kToleranceWithoutRtol));
    if (found.empty()) found = simulated(engine, item);
    for (std::size_t g = 1; g <= 2 * trade.underlying.assets() && is_on_kink(trade, strike); ++g) {
      doubt(found[g],
            "today's fixing lies on the knock level or the strike, where the price has no "
            "derivative");
    }
    results.insert(results.end(), found.begin(), found.end());
  }
  return results;
}

std::vector<Estimate> GreeksProblem::simulated(Engine& engine, std::size_t item) const {
  const auto [input, strike] = list_[item];
  for (std::size_t level = 0;; ++level) {
    const auto stencil = std::make_shared<const Stencil>(input, strike, level);
    const auto [route, plan] =
        choose_simulation({input.trade, strike}, list_.method, stencil->largest_sigma_factor);
    const Sampler sampler = difference_sampler(stencil, plan, strike);
    const std::vector<Estimate> outputs = engine.run(sampler, {item, route, level});
    const Estimate& price = outputs[0];
    const auto value = [&](std::size_t greek) -> const Estimate& {
      return outputs[1 + kOutputsOfDifference * greek];
    };
    const auto gap = [&](std::size_t greek) -> const Estimate& {
      const Estimate* both = &value(greek) + 1;
      return both[both[1].log_value > both[0].log_value ? 1 : 0];
    };
    // A path that no sample has met may change its payoff between two neighbouring trades.
    const double log_unseen = price.log_value + std::log(sampler.unseen_distance / price.n);
    const std::vector<Difference> differences = stencil->differences.flat();
    const std::vector<std::size_t>& held = input.trade.underlying.held;
    const std::size_t d = stencil->log_moves.size();
    std::vector<Estimate> results{price};
    bool is_rough = false;
    for (std::size_t greek = 0; results.size() < results_per_item_; ++greek) {
      double log_gap = gap(greek).log_value;
      if (const std::size_t gamma = d + greek; greek < d) {
        const double log_bend = gap(gamma).log_value +
                                std::log(std::fmax(1.0 - kNoiseErrors * gap(gamma).rel_error, 0.0));
        is_rough = is_rough || log_bend > value(gamma).log_value + std::log(kRoughShare);
        log_gap = log_add(log_gap, std::log(kKinkFactor) + log_bend + stencil->log_moves[greek]);
      }
      if (std::binary_search(held.begin(), held.end(), greek % d))
        log_gap = log_add(log_gap, log_unseen + differences[greek].log_factor);
      results.push_back(with_gap(value(greek), log_gap, price));
    }
    if (!is_rough || level == Stencil::kMostRefinements) return results;
  }
}

Sampler GreeksProblem::sampler(const Job& job) const {
  const auto [input, strike] = list_[job.item];
  const auto stencil = std::make_shared<const Stencil>(input, strike, job.refinement);
  const Plan plan =
      routes().at(job.part)->plan({input.trade, strike}, stencil->largest_sigma_factor);
  return difference_sampler(stencil, plan, strike);
}

}  // namespace fartail::detail
