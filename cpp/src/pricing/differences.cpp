#include "pricing/differences.hpp"

#include "engine/estimates.hpp"
#include "routes/legs.hpp"

namespace fartail::detail {
namespace {

// Each block counts as one sample of a difference, so blocks are kept small.
constexpr std::size_t kLargestGreekBlock = 256;
// The part of a gap within this many standard errors of 0 is taken for noise.
constexpr double kNoiseErrors = 3.0;
// Its value and its two gaps.
constexpr std::size_t kOutputsOfDifference = 3;

/// The outputs of Plan::with_neighbours, from samplers that draw the same paths. The first
/// serves as many trades as the plan allows.
Sampler trade_by_trade(const Neighbourhood& around, const Plan& plan) {
  struct Part {
    Sampler sampler;
    std::vector<std::size_t> places;  // among the trades
  };
  const auto parts = std::make_shared<std::vector<Part>>(1, Part{{}, {0}});
  const Trade& own = around.trades.front();
  std::vector<Neighbour> on_paths;
  for (std::size_t place = 1; place < around.trades.size(); ++place) {
    const Trade& trade = around.trades[place];
    const bool has_own_process = trade.underlying.law->process == own.underlying.law->process;
    if (plan.on_paths && !around.moved_assets.empty() && (plan.moves_sigmas || has_own_process)) {
      on_paths.push_back({&trade, around.moved_assets[place - 1]});
      parts->front().places.push_back(place);
    } else {
      parts->push_back({plan.sampler(trade), {place}});
    }
  }
  Sampler sampler = parts->front().sampler =
      plan.on_paths ? plan.on_paths(own, on_paths) : plan.sampler(own);
  sampler.outputs = 1 + around.trades.size();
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

}  // namespace

Bounded Difference::gap(const std::vector<Bounded>& prices) const {
  const auto price = [&](std::size_t trade) { return prices[trade]; };
  const Bounded first = apply(gap_weights[0], price);
  const Bounded second = apply(gap_weights[1], price);
  return second.log_size() > first.log_size() ? second : first;
}

Bounded Difference::bounded(const std::vector<Bounded>& prices) const {
  const Bounded larger = gap(prices);
  return apply(weights, [&](std::size_t trade) { return prices[trade]; }) +
         Bounded{larger.log_unit, 0.0, std::abs(larger.value)};
}

Bounded price_to_difference(const Trade& trade, std::size_t strike, Method method,
                            double tolerance) {
  const Route* route =
      deterministic_route({trade, strike}, method == Method::fourier ? method : Method::automatic);
  if (route == nullptr) return {0.0, 0.0, kInfinity};
  Bounded price = deterministic_prices(trade, {strike, route, {}}, tolerance).front().price;
  price.error += 8.0 * kEpsilon * std::abs(price.value);  // the difference's own rounding
  return price;
}

// The error comes from the spread among the groups of blocks, as in a quasi-random run. The last
// output is the price as the differences see it.
Sampler difference_sampler(const std::shared_ptr<const Neighbourhood>& around,
                           const std::vector<Difference>& differences, const Plan& plan) {
  std::vector<Neighbour> neighbours;
  for (const std::size_t asset : around->moved_assets)
    neighbours.push_back({&around->trades[1 + neighbours.size()], asset});
  const Sampler of_prices = plan.with_neighbours && !neighbours.empty()
                                ? plan.with_neighbours(neighbours)
                                : trade_by_trade(*around, plan);
  Sampler sampler = of_prices;
  sampler.outputs = 2 + kOutputsOfDifference * differences.size();
  sampler.hold_first_output_only();
  if (!of_prices.rtol_multiples.empty()) sampler.rtol_multiples[0] = of_prices.rtol_multiples[0];
  sampler.rtol_multiples.back() = kUncontrolledSlack;
  sampler.quasi_random = true;
  sampler.block_size = std::min(sampler.block_size, kLargestGreekBlock);
  // It holds the trades, which the samplers borrow.
  sampler.make_worker = [around, of_prices, differences] {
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

Estimate with_gap(Estimate found, double log_gap, const Estimate& price, double log_factor) {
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

SampledDifferences::SampledDifferences(Engine& engine, const Sampler& sampler, const Job& job)
    : outputs_(engine.run(sampler, job)),
      log_unseen_(price().log_value + std::log(sampler.unseen_distance / price().n)) {}

const Estimate& SampledDifferences::value(std::size_t difference) const {
  return outputs_[1 + kOutputsOfDifference * difference];
}

const Estimate& SampledDifferences::gap(std::size_t difference) const {
  const Estimate* both = &value(difference) + 1;
  return both[both[1].log_value > both[0].log_value ? 1 : 0];
}

double SampledDifferences::log_sure_gap(std::size_t difference) const {
  const Estimate& found = gap(difference);
  return found.log_value + std::log(std::fmax(1.0 - kNoiseErrors * found.rel_error, 0.0));
}

}  // namespace fartail::detail
