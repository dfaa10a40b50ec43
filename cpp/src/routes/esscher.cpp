// Importance sampling under Esscher tilts that change with time (Genin 2018, chapter 3).
#include "payoffs/event_tilts.hpp"
#include "routes/path_sampler.hpp"

namespace fartail::detail {
namespace {

// Further strikes would add more to each path than they save.
constexpr std::size_t kStrikesPerTiltedJob = 128;

Plan plan_tilts(const Valuation& valuation, const Aim& aim) {
  Strikes strikes = aim.strikes;
  Vector tuning = aim.tuning;
  if (tuning.empty() && valuation.trade.claim->events(valuation.on, valuation.strike).empty())
    tuning = pilot_probabilities(valuation.trade, valuation.strike);
  TiltMixture tilts = tuning.empty()
                          ? shared_tilts(valuation.trade, strikes)
                          : valuation.on.law->affordable(pilot_tilts(valuation.on, tuning));
  Plan plan = plan_on_paths(
      valuation, strikes,
      [strikes, tilts = std::move(tilts)](const Trade& trade, const auto& neighbours) {
        return path_sampler(trade, strikes, &tilts, neighbours);
      });
  plan.tuning = std::move(tuning);
  return plan;
}

}  // namespace

extern constexpr Route kEsscher{"esscher",  Method::esscher, is_paid_by_path,     nullptr,
                                plan_tilts, nullptr,         kStrikesPerTiltedJob};

}  // namespace fartail::detail
