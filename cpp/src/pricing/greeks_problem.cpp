// Simulated Greeks are pathwise derivatives where the route has them, and otherwise differences on
// common random numbers (Glasserman 2004, sections 7.1 and 7.2).
#include "pricing/greeks_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/verdict.hpp"
#include "routes/legs.hpp"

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

/// The outputs of Plan::with_neighbours, from samplers that draw the same paths. The first
/// serves as many trades as the plan allows.
Sampler trade_by_trade(const Stencil& stencil, const Plan& plan) {
  struct Part {
    Sampler sampler;
    std::vector<std::size_t> places;  // among the trades
  };
  const auto parts = std::make_shared<std::vector<Part>>(1, Part{{}, {0}});
  const Trade& own = stencil.trades.front();
  std::vector<Neighbour> on_paths;
  for (std::size_t place = 1; place < stencil.trades.size(); ++place) {
    const Trade& trade = stencil.trades[place];
    const bool has_own_process = trade.underlying.law->process == own.underlying.law->process;
    if (plan.on_paths && (plan.moves_sigmas || has_own_process)) {
      on_paths.push_back({&trade, stencil.moved_assets[place - 1]});
      parts->front().places.push_back(place);
    } else {
      parts->push_back({plan.sampler(trade), {place}});
    }
  }
  Sampler sampler = parts->front().sampler =
      plan.on_paths ? plan.on_paths(own, on_paths) : plan.sampler(own);
  sampler.outputs = 1 + stencil.trades.size();
  for (std::size_t p = 1; p < parts->size(); ++p) sampler.cost += (*parts)[p].sampler.cost;
  sampler.make_worker = [parts] {
    return [&all = *parts, first = parts->front().sampler.make_worker(),
            found = std::vector<Tally>(parts->front().places.size())](const Block& block,
                                                                      Tally* out) mutable {
      for (const auto& [one, places] : all) {
        // To keep a worker for each part would take too much memory.
        places[0] == 0 ? first(block, found.data()) : one.make_worker()(block, found.data());
        for (std::size_t k = 0; k < places.size(); ++k) {
          out[1 + places[k]] = found[k];
          out[1 + places[k]].log_scale += one.log_factor - all[0].sampler.log_factor;
        }
      }
      out[0] = out[1];
    };
  };
  return sampler;
}

// The error comes from the spread among the groups of blocks, as in a quasi-random run. The last
// output is the price as the differences see it.
Sampler difference_sampler(const std::shared_ptr<const Stencil>& stencil, const Plan& plan) {
  std::vector<Neighbour> neighbours;
  for (const std::size_t asset : stencil->moved_assets)
    neighbours.push_back({&stencil->trades[1 + neighbours.size()], asset});
  const Sampler of_prices =
      plan.with_neighbours ? plan.with_neighbours(neighbours) : trade_by_trade(*stencil, plan);
  const std::vector<Difference> differences = stencil->differences.flat();
  Sampler sampler = of_prices;
  sampler.outputs = 2 + kOutputsOfDifference * differences.size();
  sampler.hold_first_output_only();
  sampler.rtol_multiples.back() = kUncontrolledSlack;
  sampler.quasi_random = true;
  sampler.block_size = std::min(sampler.block_size, kLargestGreekBlock);
  // It holds the stencil, whose trades the samplers borrow.
  sampler.make_worker = [stencil, of_prices, differences] {
    return [worker = of_prices.make_worker(), prices = std::vector<Tally>(of_prices.outputs),
            differences](const Block& block, Tally* out) mutable {
      worker(block, prices.data());
      const auto price = [&](std::size_t trade) {
        return Bounded{prices[1 + trade].log_scale, prices[1 + trade].mean, 0.0};
      };
      *out++ = prices[0];
      for (const Difference& difference : differences) {
        for (const Difference::Weights& weights :
             {difference.weights, difference.gap_weights[0], difference.gap_weights[1]}) {
          const Bounded mean = difference.apply(weights, price);
          *out++ = {prices[0].count, mean.log_unit, mean.value, 0.0, mean.value, mean.value};
        }
      }
      *out = prices[1];
    };
  };
  return sampler;
}

/// A simulated Greek times exp(log_factor), with the further error exp(log_gap) added.
Estimate with_gap(Estimate found, double log_gap, const Estimate& price, double log_factor = 0.0) {
  found.log_value += log_factor;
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
    doubt(found[g],
          "today's fixing lies on the knock level or the strike, where the price has no "
          "derivative");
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
    const Sampler sampler = difference_sampler(stencil, plan);
    const std::vector<Estimate> outputs = engine.run(sampler, job);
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
      // Without a jump, that change shrinks with the step.
      const double log_share =
          plan.is_continuous && greek < 2 * d ? stencil->log_shortenings[greek % d] : 0.0;
      if (std::binary_search(held.begin(), held.end(), greek % d))
        log_gap = log_add(log_gap, log_unseen + log_share + differences[greek].log_factor);
      results.push_back(with_gap(value(greek), log_gap, price));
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
  return difference_sampler(
      std::make_shared<const Stencil>(input, strike, job.refinement, plan.spans_kink), plan);
}

}  // namespace fartail::detail
