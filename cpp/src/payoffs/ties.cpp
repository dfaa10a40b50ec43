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

/// Two assets whose X, each over its sigma, are nearly equal or nearly opposite.
struct Linked {
  std::size_t first;
  std::size_t second;
  double first_scale;
  double second_scale;
  /// The cumulants at time 1 of the first's scaled X less the second's.
  Taylor spread;
};

std::vector<Linked> linked_in(const LevyProcess& process) {
  const Vector& sigma = process.covariance.deviations();
  std::vector<Linked> linked;
  for (std::size_t i = 0; i < process.assets(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const double rho = process.covariance(i, j) / (sigma[i] * sigma[j]);
      // The scales keep the spread in logs of the asset that moves it faster.
      const double a = std::min(sigma[i], sigma[j]) / sigma[i];
      const double b = std::copysign(a * sigma[i] / sigma[j], rho);
      const double variance = square(a * sigma[i]);
      const Taylor spread = process.cumulant(
          {a * process.drift[i] - b * process.drift[j], a * process.theta[i] - b * process.theta[j],
           2.0 * variance * std::max(1.0 - std::abs(rho), 0.0)},
          0.0);
      if (spread.curvature < square(kTwinDeviation) * variance)
        linked.push_back({i, j, a, b, spread});
    }
  }
  return linked;
}

/// The levels at which a note's payments change at the end of a step.
Vector levels_at(const LiveNote& note, std::size_t step) {
  const NoteDate& date = note.dates[step];
  Vector levels;
  for (const double level :
       {date.trigger, date.coupon > 0.0 || note.has_memory ? date.coupon_level : 0.0,
        step + 1 == note.dates.size() ? note.protection : 0.0}) {
    if (level > 0.0 && level < kInfinity) levels.push_back(level);
  }
  return levels;
}

class TieSearch {
 public:
  TieSearch(const Underlying& on, Kind extreme)
      : distances(on.assets(), kInfinity),
        on_(on),
        sign_(sign_of(extreme)),
        twins_(twins_of(*on.law->given_clock())),
        linked_(linked_in(*on.law->given_clock())) {}

  /// For a payment at the end of a step, which may jump at some levels.
  void look_at(std::size_t step, const Vector& levels) {
    find_lags(step);
    for (const Twins& pair : twins_) {
      const Lead lead(pair, on_, step);
      count(pair.first, pair.second, lead.mean, lead.deviation);
    }
    const double time = on_.law->grid.times[step];
    for (const double level : levels) {
      for (const Linked& pair : linked_) {
        const double gap = pair.first_scale * log_return_at(on_, step, pair.first, level) -
                           pair.second_scale * log_return_at(on_, step, pair.second, level) -
                           pair.spread.slope * time;
        if (std::isfinite(gap))
          count(pair.first, pair.second, gap, std::sqrt(pair.spread.curvature * time));
      }
    }
  }

  Vector distances;

 private:
  /// An asset behind a twin decides nothing until it has caught up.
  void find_lags(std::size_t step) {
    lags_.assign(on_.assets(), 0.0);
    for (const Twins& pair : twins_) {
      const Lead lead(pair, on_, step);
      double& lag = lags_[sign_ * lead.mean > 0.0 ? pair.second : pair.first];
      if (std::abs(lead.mean) > kSafeLead * lead.deviation)
        lag = std::max(lag, std::abs(lead.mean));
    }
  }

  void count(std::size_t first, std::size_t second, double gap, double width) {
    // Two spots may move towards each other.
    const double way = 0.5 * std::max({std::abs(gap), lags_[first], lags_[second]});
    for (const std::size_t i : {first, second})
      distances[i] = std::min(distances[i], std::hypot(way, width));
  }

  const Underlying& on_;
  double sign_;
  std::vector<Twins> twins_;
  std::vector<Linked> linked_;
  Vector lags_;
};

}  // namespace

Vector distances_to_tie(const Trade& trade, std::size_t strike) {
  const Claim& claim = *trade.claim;
  const Underlying& on = trade.underlying;
  const Rainbow* rainbow = claim.as_rainbow();
  if ((rainbow == nullptr && claim.as_note() == nullptr) || claim.known_value(on, strike) ||
      on.law->given_clock() == nullptr)
    return Vector(on.assets(), kInfinity);
  TieSearch search(on, rainbow == nullptr ? Kind::put : rainbow->extreme);
  if (rainbow != nullptr) {
    search.look_at(0, {});
    return search.distances;
  }
  const LiveNote note(claim, on);
  for (std::size_t step = 0; step < on.steps(); ++step) {
    if (const Vector levels = levels_at(note, step); !levels.empty()) search.look_at(step, levels);
  }
  return search.distances;
}

}  // namespace fartail::detail
