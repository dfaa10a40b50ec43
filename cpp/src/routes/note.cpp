// A note by conditional Monte Carlo along a line. Each sample is continuous in the spots and the
// model, so differences on one seed are smooth.
#include "routes/note_pass.hpp"

namespace fartail::detail {
namespace {

// A sample takes the dates squared, and a block of them should stay in the second-level cache.
// Longer notes, and wider ones, are left to tilted paths.
constexpr std::size_t kMostLineDates = 260;
constexpr std::size_t kMostLineAssets = 100;
constexpr std::size_t kMostLineValues = 4000;
// A payment of 1, in units of the value, must fit a double.
constexpr double kLeastLineLogValue = -600.0;
// On the calendar the line spreads any exception over many samples. A rare jump of a random clock
// may change the whole value.
constexpr double kUnseenOnCalendar = 0.1;

bool is_note_on_clock(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  return valuation.trade.claim->as_note() != nullptr && on.steps() > 0 &&
         on.law->given_clock() != nullptr && on.steps() <= kMostLineDates &&
         on.assets() <= kMostLineAssets && on.log_forwards.size() <= kMostLineValues;
}

Sampler note_sampler(const Trade& trade, const std::shared_ptr<const NoteLines>& lines) {
  const auto terms = std::make_shared<const NoteOnLines>(trade, lines);
  const bool is_random = !terms->densities.empty();
  Sampler sampler;
  sampler.method = "conditional";
  sampler.quasi_random = true;
  sampler.block_size = kNoteBatch;
  sampler.unseen_distance = is_random ? 1.0 : kUnseenOnCalendar;
  sampler.log_factor = trade.log_discount;
  sampler.rare_parts = lines->rare_parts;
  // In path steps: a date's clock, its tails and its arrears, and each asset's normal and products.
  const double d = trade.underlying.assets();
  for (const NotePass& pass : lines->passes) {
    const double m = pass.steps();
    sampler.cost += m * ((is_random ? 8.0 : 3.0) + m / 10.0 + d * (2.0 + (m + d) / 75.0));
  }
  sampler.make_worker = [terms] { return NoteValues(terms); };
  return sampler;
}

Plan plan_note_lines(const Valuation& valuation, const Aim& aim) {
  const auto factors = LineFactors::of(valuation.on.law->given_clock()->covariance);
  if (!factors) return {};
  const auto lines = std::make_shared<const NoteLines>(valuation.trade, *factors, aim);
  if (lines->log_unit < kLeastLineLogValue) return {};
  Plan plan{aim.strikes, [lines](const Trade& trade) { return note_sampler(trade, lines); }};
  plan.is_continuous = true;
  return plan;
}

}  // namespace

extern constexpr Route kNote{"conditional", Method::automatic, is_note_on_clock, nullptr,
                             plan_note_lines};

}  // namespace fartail::detail
