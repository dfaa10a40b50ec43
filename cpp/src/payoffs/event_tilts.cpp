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

Vector parameter_of(const Mode& mode, std::size_t step) {
  return {mode.tilt.row(step), mode.tilt.row(step + 1)};
}

}  // namespace

TiltMixture passage_tilts(const SignedSum& sum, RowRange dates,
                          const std::optional<SignedSum>& then) {
  const TimeGrid& grid = sum.law->grid;
  TiltMixture tilts(grid.steps(), sum.log_terms.cols());
  const std::size_t groups = std::min(dates.size(), kMostGroups);
  const auto first_of = [&](std::size_t group) {
    return dates.first + group * dates.size() / groups;
  };
  // A passage on the last date leaves no time for what follows, whose own event covers that case.
  const std::size_t usable = then ? grid.steps() - 1 : dates.end;
  for (std::size_t g = 0; g < groups && first_of(g) < usable; ++g) {
    const std::size_t last = std::min(first_of(g + 1), usable) - 1;
    const SumWays ways = then ? find_modes(sum.at(last), *then, kPassageRidgePoints)
                              : find_modes(sum.at(last), kPassageRidgePoints);
    for (std::size_t k = 0; k < ways.centres.size(); ++k) {
      const Mode& mode = ways.centres[k];
      const double log_mass = ways.centres[0].log_bound + ways.log_weights[k] - ways.log_weights[0];
      const std::size_t row = tilts.add_parameter(parameter_of(mode, 0));
      const std::size_t rest =
          then ? tilts.add_parameter(parameter_of(mode, 1)) : TiltMixture::kUntilted;
      const auto cumulant = [&](std::size_t of) {
        return sum.law->process->cumulant(tilts.parameters()[of]);
      };
      // Chernoff's bound under these tilts falls at this rate for an earlier passage.
      const double growth = std::max(cumulant(row) - cumulant(rest), 0.0);
      for (std::size_t j = first_of(g); j <= last; ++j) {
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
  if (event.any_of.size() > 0) return passage_tilts(*event.sum, event.any_of, event.then);
  const TiltMixture tilts = sum_tilts(*event.sum);
  return tilts.steps() == on.steps() ? tilts : tilts.stretched_to(on.steps());
}

}  // namespace

TiltMixture event_tilts(const Underlying& on, const std::vector<Event>& events) {
  TiltMixture tilts = tilts_towards(on, events.front());
  for (std::size_t e = 1; e < events.size(); ++e) {
    const Event& event = events[e];
    tilts.blend(tilts_towards(on, event), event.share);
    if (event.rare_part) tilts.rare_parts.push_back(*event.rare_part);
  }
  return tilts;
}

TiltMixture tilts_for(const Trade& trade, std::size_t strike) {
  const std::vector<Event> events = trade.claim->events(trade.underlying, strike);
  return events.empty() ? pilot_tilts(trade.underlying, pilot_probabilities(trade, strike))
                        : event_tilts(trade.underlying, events);
}

}  // namespace fartail::detail
