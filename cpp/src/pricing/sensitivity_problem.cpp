#include "pricing/sensitivity_problem.hpp"

#include "engine/estimates.hpp"
#include "pricing/stencil.hpp"

namespace fartail::detail {
namespace {

// Each pair of assets takes nine prices.
constexpr std::size_t kMostPairedAssets = 100;
// The step shrinks 65,000 times in all, which serves prices down to about exp(-1e5).
constexpr std::size_t kMostStepRefinements = 8;
// A derivative's bound, which is far above its error, aims at this many times the tolerance.
constexpr double kSensitivitySlack = 3.0;
// One near 0 is judged against this share of its usual size.
constexpr double kLeastShareOfUsual = 0.1;
// Differences magnify the errors of prices. So those are computed this much better than asked, and
// again so much better while their errors prevail, down to the second number.
constexpr double kPriceTightening = 0.02;
constexpr double kTightestPrice = 1e-9;
// With this, the bound covers the slope on either side of a kink, with half as much to spare.
constexpr double kSlopeKinkFactor = 1.5 * kKinkFactor;
// A bound above this share of a derivative says so little that simulation may do better.
constexpr double kTellingBound = 0.3;

constexpr const char* kNoRoom =
    "the model has no room for a change of this parameter, as where corr is singular";

struct Attempt {
  double log_error() const {
    return std::isinf(value.error) ? kInfinity : value.log_unit + std::log(value.error);
  }

  Bounded value = {0.0, 0.0, kInfinity};
  /// The log of the size that it is judged against.
  double log_size = 0.0;
  /// Whether the prices' errors outweigh the step's.
  bool is_noisy = false;
  /// Whether the price turns within a step, so that even a small gap bounds nothing.
  bool is_rough = false;
};

Attempt attempt_at(const Move& move, std::size_t strike, Method method, double tolerance) {
  const Difference& difference = move.difference;
  std::vector<Bounded> prices;
  prices.reserve(move.trades.size());
  for (const Trade& trade : move.trades)
    prices.push_back(price_to_difference(trade, strike, method, tolerance));
  Attempt found{difference.bounded(prices)};
  const Bounded kink =
      move.is_slope
          ? difference.apply(kCurvatureGap, [&](std::size_t trade) { return prices[trade]; })
          : Bounded{};
  const Bounded bend{kink.log_unit,
                     kSlopeKinkFactor * std::max(std::abs(kink.value) - kink.error, 0.0)};
  found.value = found.value + Bounded{kink.log_unit, 0.0, kSlopeKinkFactor * std::abs(kink.value)};
  found.log_size = std::max(found.value.log_size(),
                            prices[0].log_size() + move.log_usual + std::log(kLeastShareOfUsual));
  const Bounded gap = difference.gap(prices);
  const double log_sure_gap =
      gap.log_unit + std::log(std::fmax(std::abs(gap.value) - gap.error, 0.0));
  found.is_rough = log_sure_gap > found.value.log_size() + std::log(kRoughShare);
  found.is_noisy = !found.is_rough &&
                   log_add(gap.log_size(), bend.log_size()) < found.log_error() - std::log(2.0);
  return found;
}

}  // namespace

SensitivityProblem::SensitivityProblem(std::vector<PricingInput> inputs, Method method,
                                       Variable variable)
    : list_(std::move(inputs), method), variable_(std::move(variable)) {
  for (const PricingInput& input : list_.inputs) {
    const std::size_t d = input.trade.underlying.assets();
    if (variable_.is_pair() && d > kMostPairedAssets)
      reject("model has ", d,
             " assets, but cross-gammas and the sensitivities to corr take at most ",
             kMostPairedAssets);
    entries_ = variable_.entries(*input.model);
    for (std::size_t strike = 0; strike < input.trade.claim->strikes.size(); ++strike) {
      const double cost =
          TradeList::least_cost(input.trade, deterministic_route({input.trade, strike}, method));
      for (std::size_t entry = 0; entry < entries_; ++entry) parts.add(1, 4.0 * cost);
    }
    parts.keep_matrices(d);
  }
}

std::shared_ptr<const Move> SensitivityProblem::move_for(std::size_t part,
                                                         std::size_t refinement) const {
  const auto [input, strike] = list_[part / entries_];
  return move_in(variable_, part % entries_, input, strike, refinement);
}

void SensitivityProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const auto [input, strike] = list_[part / entries_];
  const auto [row, column] = pair_at(part % entries_);
  if (input.trade.claim->maturity == 0.0 || (variable_.is_pair() && row == column)) {
    *out = estimate_of("exact", {});
    return;
  }
  const double tolerance = engine.rtol().value_or(kToleranceWithoutRtol);
  const std::optional<Estimate> found = direct(part, tolerance);
  *out = found ? *found : simulated(engine, part, tolerance);
  if (variable_.of == Variable::Of::two_spots && is_on_kink(input.trade, strike))
    doubt(*out, kOnKinkWarning);
  const std::vector<bool> tied = tied_assets(input.trade, strike);
  if (std::find(tied.begin(), tied.end(), true) == tied.end()) return;
  // A move that keeps the tie is smooth.
  const auto move = move_for(part, 0);
  const auto breaks_tie = [&tied, at = strike](const Trade& it) {
    return tied_assets(it, at) != tied;
  };
  if (move && std::any_of(move->trades.begin(), move->trades.end(), breaks_tie))
    doubt(*out, kTiedWarning);
}

std::optional<Estimate> SensitivityProblem::direct(std::size_t part, double tolerance) const {
  const auto [input, strike] = list_[part / entries_];
  const Route* route = deterministic_route({input.trade, strike}, list_.method);
  if (route == nullptr) return std::nullopt;
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  double of_prices = std::max(kPriceTightening * tolerance, kTightestPrice);
  std::optional<Attempt> best;
  const auto is_within = [&best](double share) {
    return best->log_error() <= best->log_size + std::log(share);
  };
  for (std::size_t level = 0; level <= kMostStepRefinements;) {
    const auto move = move_for(part, level);
    if (!move) {
      ++level;
      continue;
    }
    const Attempt next = attempt_at(*move, strike, list_.method, of_prices);
    // Unless noise is the cause, a larger error means that the longer step hid a turn.
    if (best && !best->is_rough && next.is_noisy && !(next.log_error() < best->log_error())) break;
    best = next;
    if (std::isinf(next.value.error) ||
        (!next.is_rough && is_within(kSensitivitySlack * tolerance)))
      break;
    if (next.is_noisy && of_prices == kTightestPrice) break;
    if (next.is_noisy) of_prices = std::max(kPriceTightening * of_prices, kTightestPrice);
    level += next.is_noisy ? 0 : 1;
  }
  if (!best) return without_value(kNoRoom);
  const Deterministic vague{route, {0.0, 0.0, kInfinity}};
  if (!is_within(kTellingBound) && needs_simulation(input.trade, vague, list_.method, tolerance))
    return std::nullopt;
  return estimate_of(route->name, best->value);
}

Estimate SensitivityProblem::simulated(Engine& engine, std::size_t part, double tolerance) const {
  const auto [input, strike] = list_[part / entries_];
  const auto [route, plan] =
      choose_simulation({input.trade, strike}, list_.method, {{strike}, tolerance, true});
  Estimate result = without_value(kNoRoom);
  for (Job job{part, route, 0, 0.0, tolerance, plan.tuning}; job.refinement <= kMostStepRefinements;
       ++job.refinement) {
    const auto move = move_for(part, job.refinement);
    if (!move) continue;
    Sampler sampler;
    try {
      sampler = difference_sampler(move, {move->difference}, plan);
    } catch (const InvalidArgument&) {
      continue;  // the plan's tilts lie outside a moved model's domain
    }
    const SampledDifferences found(engine, sampler, job);
    const double log_gap =
        log_add(found.gap(0).log_value, found.log_unseen() + move->difference.log_factor);
    result = with_gap(found.value(0), log_gap, found.price());
    const double log_size = std::max(
        result.log_value, found.price().log_value + move->log_usual + std::log(kLeastShareOfUsual));
    if (!(found.log_sure_gap(0) > log_size + std::log(kRoughShare)) || engine.is_late()) break;
  }
  return result;
}

Sampler SensitivityProblem::sampler(const Job& job) const {
  const auto [input, strike] = list_[job.item / entries_];
  const Plan plan =
      plan_of(job.part, {input.trade, strike}, {{strike}, job.tolerance, true, job.tuning});
  const auto move = move_for(job.item, job.refinement);
  return difference_sampler(move, {move->difference}, plan);
}

}  // namespace fartail::detail
