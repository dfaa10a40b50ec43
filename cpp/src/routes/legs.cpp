// A claim that is the sum of others, each of which has a deterministic route.
#include "routes/legs.hpp"

namespace fartail::detail {
namespace {

std::vector<Trade> trades_of_legs(const Trade& whole) {
  const Underlying& on = whole.underlying;
  std::vector<Trade> trades;
  for (const auto& leg : whole.claim->legs()) {
    const std::size_t steps = leg->dates().size() - (on.is_seen_today() ? 1 : 0);
    trades.push_back({leg, on.until(steps), whole.log_discount});
  }
  return trades;
}

bool has_deterministic_legs(const Valuation& valuation) {
  const std::vector<Trade> legs = trades_of_legs(valuation.trade);
  return !legs.empty() && std::all_of(legs.begin(), legs.end(), [&](const Trade& leg) {
    return deterministic_route({leg, leg.claim->own_strike(valuation.strike)}, Method::automatic) !=
           nullptr;
  });
}

std::vector<Bounded> total_of_legs(const Valuation& valuation, std::size_t count,
                                   double tolerance) {
  std::vector<Bounded> totals(count);
  for (const Trade& leg : trades_of_legs(valuation.trade)) {
    const auto own = [&](std::size_t k) { return leg.claim->own_strike(valuation.strike + k); };
    const std::vector<Bounded> values =
        deterministic_values(leg, {own(0), own(count - 1) + 1}, tolerance);
    for (std::size_t k = 0; k < count; ++k) totals[k] = totals[k] + values[own(k) - own(0)];
  }
  return totals;
}

// A leg that is known while dates are to come is a constant.
std::vector<Bounded> derivatives_of_legs(const Valuation& valuation, double tolerance,
                                         bool with_variance) {
  std::vector<Bounded> totals(1 + valuation.on.held.size() * (with_variance ? 3 : 2));
  for (const Trade& leg : trades_of_legs(valuation.trade)) {
    const Valuation own(leg, leg.claim->own_strike(valuation.strike));
    const Route& route = *deterministic_route(own, Method::automatic);
    const std::vector<Bounded> found = route.derivatives != nullptr
                                           ? route.derivatives(own, tolerance, with_variance)
                                           : std::vector{route.value(own, tolerance)};
    if (!own.known) totals.resize(std::min(totals.size(), found.size()));
    for (std::size_t k = 0; k < std::min(totals.size(), found.size()); ++k)
      totals[k] = totals[k] + found[k];
  }
  return totals;
}

}  // namespace

std::vector<Bounded> deterministic_values(const Trade& trade, RowRange strikes, double tolerance) {
  std::vector<Bounded> values(strikes.size(), {0.0, 0.0, kInfinity});
  for (const StrikeRun& run : strike_runs(trade, strikes, Method::automatic)) {
    std::size_t place = run.first - strikes.first;
    for (const Deterministic& found : deterministic_prices(trade, run, tolerance))
      values[place++] = found.price.times_exp(-trade.log_discount);
  }
  return values;
}

extern constexpr Route kLegs{
    "recursion",
    Method::automatic,
    has_deterministic_legs,
    [](const Valuation& valuation, double tolerance) {
      return total_of_legs(valuation, 1, tolerance).front();
    },
    nullptr,
    derivatives_of_legs,
    1,
    [](const Valuation& valuation, const Vector& log_strikes, double tolerance) {
      return total_of_legs(valuation, log_strikes.size(), tolerance);
    }};

}  // namespace fartail::detail
