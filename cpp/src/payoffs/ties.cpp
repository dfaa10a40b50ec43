#include "payoffs/ties.hpp"

#include "laws/levy_process.hpp"
#include "payoffs/note.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {
namespace {

// Assets are twins if their log ratio deviates by less than this share of either's deviation.
constexpr double kTwinDeviation = 0.25;
// A lead of this many of its own deviations is never lost.
constexpr double kSafeLead = 1e3;

struct Twins {
  std::size_t first;
  std::size_t second;
  /// The cumulants at time 1 of the first's X less the second's, and the first's variance.
  Taylor spread;
  double variance;
};

std::vector<Twins> twins_of(const LevyProcess& process) {
  const Covariance& covariance = process.covariance;
  std::vector<Twins> twins;
  for (std::size_t i = 0; i < process.assets(); ++i) {
    const double variance = process.marginal(i, 1.0, 0.0).curvature;
    for (std::size_t j = 0; j < i; ++j) {
      const double noise = covariance(i, i) + covariance(j, j) - 2.0 * covariance(i, j);
      const Taylor spread =
          process.cumulant({process.drift[i] - process.drift[j],
                            process.theta[i] - process.theta[j], std::max(noise, 0.0)},
                           0.0);
      if (spread.curvature < square(kTwinDeviation) * variance)
        twins.push_back({i, j, spread, variance});
    }
  }
  return twins;
}

/// How far the first is above the second at the end of a step, as a share of their risky parts.
struct Lead {
  Lead(const Twins& pair, const Underlying& on, std::size_t step) {
    const double time = on.law->grid.times[step];
    const double log_first = on.log_forwards(step, pair.first);
    const double floors = asset_floor(on, step, pair.first) - asset_floor(on, step, pair.second);
    const double share = floors == 0.0 ? 0.0 : floors * std::exp(-log_first);
    mean = log_first - on.log_forwards(step, pair.second) + pair.spread.slope * time + share;
    deviation = std::sqrt(time * (pair.spread.curvature + square(share) * pair.variance));
  }

  double mean;
  double deviation;
};

/// The steps at whose end a note's payments depend on its assets.
std::vector<std::size_t> watched_steps(const LiveNote& note) {
  const auto is_level = [](double level) { return level > 0.0 && level < kInfinity; };
  std::vector<std::size_t> steps;
  for (std::size_t step = 0; step < note.dates.size(); ++step) {
    const NoteDate& date = note.dates[step];
    const bool may_be_owed = date.coupon > 0.0 || note.has_memory;
    if (is_level(date.trigger) || (may_be_owed && is_level(date.coupon_level)) ||
        (step + 1 == note.dates.size() && note.protection > 0.0))
      steps.push_back(step);
  }
  return steps;
}

}  // namespace

Vector distances_to_tie(const Trade& trade, std::size_t strike) {
  const Claim& claim = *trade.claim;
  const Underlying& on = trade.underlying;
  const Rainbow* rainbow = claim.as_rainbow();
  Vector distances(on.assets(), kInfinity);
  if ((rainbow == nullptr && claim.as_note() == nullptr) || claim.known_value(on, strike) ||
      on.law->given_clock() == nullptr)
    return distances;
  const auto steps =
      rainbow == nullptr ? watched_steps(LiveNote(claim, on)) : std::vector<std::size_t>{0};
  const double sign = sign_of(rainbow == nullptr ? Kind::put : rainbow->extreme);
  const std::vector<Twins> twins = twins_of(*on.law->given_clock());
  for (const std::size_t step : steps) {
    // A tie behind a third twin decides nothing until that one is caught.
    Vector lags(on.assets());
    for (const Twins& pair : twins) {
      const Lead lead(pair, on, step);
      double& lag = lags[sign * lead.mean > 0.0 ? pair.second : pair.first];
      if (std::abs(lead.mean) > kSafeLead * lead.deviation)
        lag = std::max(lag, std::abs(lead.mean));
    }
    for (const Twins& pair : twins) {
      const Lead lead(pair, on, step);
      const double gap = std::max({std::abs(lead.mean), lags[pair.first], lags[pair.second]});
      // Two spots may move towards each other.
      for (const std::size_t i : {pair.first, pair.second})
        distances[i] = std::min(distances[i], std::hypot(0.5 * gap, lead.deviation));
    }
  }
  return distances;
}

}  // namespace fartail::detail
