// A passage at any one of many dates is a union of events, and gets a component for each date
// (Sadowsky and Bucklew 1990).
#include "payoffs/event_tilts.hpp"

#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// Neighbouring dates share their Esscher parameters, in at most this many groups, since each
// parameter costs a search and its own step samplers.
constexpr std::size_t kMostGroups = 12;

// Each point of a ridge is a component for every date.
constexpr std::size_t kPassageRidgePoints = 8;

Vector parameter_of(const Mode& mode) { return {mode.tilt.row(0), mode.tilt.row(1)}; }

/// The leading mode of `then` from the end of `step` on, if `passage` is at its strike there.
Mode mode_after(const SignedSum& passage, std::size_t step, SignedSum then) {
  const Vector& times = passage.law->grid.times;
  then.log_strike -= passage.log_strike - passage.at(step).log_forward();
  then.law = then.law->process->on(TimeGrid({times.back() - times[step]}));
  return first_mode(then);
}

}  // namespace

TiltMixture passage_tilts(const SignedSum& sum, std::size_t dates,
                          const std::optional<SignedSum>& then) {
  const TimeGrid& grid = sum.law->grid;
  TiltMixture tilts(grid.steps(), sum.log_terms.cols());
  const std::size_t groups = std::min(dates, kMostGroups);
  // A passage on the last date leaves no time for what follows, whose own event covers that case.
  const std::size_t usable = then ? grid.steps() - 1 : dates;
  for (std::size_t g = 0; g < groups && g * dates / groups < usable; ++g) {
    const std::size_t last = std::min((g + 1) * dates / groups, usable) - 1;
    const Mode after = then ? mode_after(sum, last, *then) : Mode{};
    const std::size_t rest =
        then ? tilts.add_parameter(parameter_of(after)) : TiltMixture::kUntilted;
    const SumWays ways = find_modes(sum.at(last), kPassageRidgePoints);
    for (std::size_t k = 0; k < ways.centres.size(); ++k) {
      const Mode& mode = ways.centres[k];
      const double log_mass =
          after.log_bound + ways.centres[0].log_bound + ways.log_weights[k] - ways.log_weights[0];
      const std::size_t row = tilts.add_parameter(parameter_of(mode));
      const double growth = std::max(sum.law->process->cumulant(parameter_of(mode)), 0.0);
      for (std::size_t j = g * dates / groups; j <= last; ++j) {
        std::vector<TiltMixture::Leg> legs{{j + 1, row}};
        if (j + 1 < grid.steps()) legs.push_back({grid.steps(), rest});
        const double early = grid.times[last] - grid.times[j];
        tilts.add_component(log_mass - early * growth, legs);
      }
    }
  }
  if (sum.kind == Kind::call && sum.shape == Shape::vanilla)
    tilts.blend(share_measures(sum.log_terms), kDefensiveShare);
  return tilts;
}

namespace {

TiltMixture tilts_towards(const Underlying& on, const Event& event) {
  if (!event.sum) return TiltMixture::untilted(on.steps(), on.assets());
  if (event.any_of > 0) return passage_tilts(*event.sum, event.any_of, event.then);
  const TiltMixture tilts = sum_tilts(*event.sum);
  return tilts.steps() == on.steps() ? tilts : tilts.stretched_to(on.steps());
}

}  // namespace

TiltMixture event_tilts(const Underlying& on, const std::vector<Event>& events) {
  TiltMixture tilts = tilts_towards(on, events.front());
  for (std::size_t e = 1; e < events.size(); ++e)
    tilts.blend(tilts_towards(on, events[e]), events[e].share);
  return tilts;
}

TiltMixture tilts_for(const Trade& trade, std::size_t strike) {
  const std::vector<Event> events = trade.claim->events(trade.underlying, strike);
  return events.empty() ? pilot_tilts(trade, strike) : event_tilts(trade.underlying, events);
}

}  // namespace fartail::detail
