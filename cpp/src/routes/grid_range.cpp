#include "routes/grid_range.hpp"

namespace fartail::detail {
namespace {

// On the side where the option does not pay, paths leave the grid with at most this log chance.
constexpr double kLogEscapeChance = -10.0;
// The strikes, the anchor and the start lie at least this share of the range inside it.
constexpr double kInnerMargin = 0.05;
// A grid is longer than its corridor by at least this share, which nested grids would add anyway.
constexpr double kCorridorMargin = 0.5;

/// Any tilt gives a bound, so these are two geometric ladders on the `side` of `from`: outwards in
/// deviations, and towards the edge of the domain.
std::vector<Tilt> tilts_beyond(const Recursion& recursion, double from, double side) {
  const ValueGrid::Setup& setup = recursion.setup;
  const Interval domain = setup.process.domain(setup.direction);
  const double most = side * ((side < 0.0 ? domain.low : domain.high) - from);
  const double variance = setup.process.cumulant(setup.direction, 0.0).curvature;
  double outwards = std::pow(1.5, -6) / std::sqrt(recursion.grid.times.back() * variance);
  double left = 0.6;
  std::vector<Tilt> tilts;
  for (int rung = 0; rung < 30; ++rung, outwards *= 1.5, left *= 0.6) {
    for (const double distance : {outwards, most * (1.0 - left)}) {
      if (distance > 0.0 && distance < most) tilts.emplace_back(setup, from + side * distance);
    }
  }
  return tilts;
}

/// A bound on log E exp(z y) at all dates.
double log_moment_bound(const Recursion& recursion, const Tilt& tilt) {
  const double share = tilt.z < 0.0 ? recursion.falling_share : 1.0;
  return std::max(0.0, share * recursion.grid.times.back() * tilt.cumulant) +
         std::abs(tilt.z) * recursion.widest_detour;
}

/// The least w with E exp(z y) exp(-|z - from| w) <= exp(log_target) at all dates, for some tilt.
double least_distance(const Recursion& recursion, const std::vector<Tilt>& tilts, double from,
                      double log_target) {
  double best = kInfinity;
  for (const Tilt& tilt : tilts)
    best =
        std::min(best, (log_moment_bound(recursion, tilt) - log_target) / std::abs(tilt.z - from));
  return best;
}

}  // namespace

double log_chance_bound(const Recursion& recursion, const GridOption& option, ByStage<Tilt> tilts) {
  const auto [early, late] = tilts;
  const double excess = early.cumulant - late.cumulant;
  return recursion.grid.times.back() * late.cumulant +
         excess * (excess > 0.0 ? option.passage.high : option.passage.low) -
         (early.z - late.z) * recursion.setup.anchor - late.z * option.vanilla.log_strike +
         std::abs(early.z - late.z) * recursion.widest_detour;
}

double farthest_move(const Recursion& recursion, Kind side, double log_chance, bool is_weighted) {
  const double from = is_weighted ? 1.0 : 0.0;
  return least_distance(recursion, tilts_beyond(recursion, from, sign_of(side)), from, log_chance);
}

RangeFinder::RangeFinder(const Recursion& recursion)
    : recursion_(recursion),
      damping_{{recursion.setup, recursion.setup.damping.early},
               {recursion.setup, recursion.last_damping.value_or(recursion.setup.damping.late)}},
      falls_(tilts_beyond(recursion, 0.0, -1.0)),
      rises_(tilts_beyond(recursion, 0.0, 1.0)),
      weighted_rises_(tilts_beyond(recursion, 1.0, 1.0)) {
  const auto [early, late] = damping_;
  for (const double side : {-1.0, 1.0}) {
    const auto add = [&](const Tilt& from, bool is_late) {
      wraps_.push_back({from, is_late, tilts_beyond(recursion, from.z, side)});
    };
    const bool late_is_outer = side * (late.z - early.z) > 0.0;
    add(late_is_outer ? late : early, late_is_outer);
    if (recursion.setup.damping.early != recursion.setup.damping.late)
      add(late_is_outer ? early : late, !late_is_outer);
  }
}

double RangeFinder::period(const GridOption& option, double log_target) const {
  const bool is_staged = recursion_.setup.damping.early != recursion_.setup.damping.late;
  const auto [kind, log_strike, is_constant] = option.vanilla;
  double longest = 0.0;
  for (const Ladder& ladder : wraps_) {
    double best = kInfinity;
    for (const Tilt& tilt : ladder.rungs) {
      // Less than that would not bound a call's payoff.
      if (!is_staged && !is_constant && kind == Kind::call && tilt.z > ladder.from.z &&
          tilt.z < 1.0)
        continue;
      ByStage<Tilt> tilts = damping_;
      (ladder.is_late ? tilts.late : tilts.early) = tilt;
      const double log_bound = is_staged ? log_chance_bound(recursion_, option, tilts)
                                         : log_moment_bound(recursion_, tilt) - tilt.z * log_strike;
      best = std::min(best, (log_bound + recursion_.log_magnification - log_target) /
                                std::abs(tilt.z - ladder.from.z));
    }
    longest = std::max(longest, best);
  }
  return longest;
}

// Every step starts and ends in the corridor, so only a step that goes round the whole grid errs.
std::optional<Interval> RangeFinder::round_corridor(const Vector& log_targets) const {
  const ValueGrid::Setup& setup = recursion_.setup;
  if (!recursion_.is_confined) return std::nullopt;
  const auto [lowest, highest] = std::minmax_element(setup.fence.begin(), setup.fence.end());
  const Interval hull{std::min({0.0, setup.anchor, *lowest}),
                      std::max({0.0, setup.anchor, *highest})};
  const Vector& lengths = recursion_.grid.lengths;
  const double dt = *std::max_element(lengths.begin(), lengths.end());
  double log_target = kInfinity;
  for (std::size_t i = 0; i < log_targets.size(); ++i) {
    const double log_most_paid =
        std::max(0.0, hull.high - recursion_.options[i].vanilla.log_strike);
    log_target = std::min(log_target, log_targets[i] - log_most_paid - std::log(lengths.size()));
  }
  double reach = kCorridorMargin * hull.width;
  for (const Ladder& ladder : wraps_) {
    double best = kInfinity;
    for (const Tilt& tilt : ladder.rungs) {
      const double log_bound = std::max(0.0, dt * tilt.cumulant) +
                               std::abs(tilt.z) * recursion_.widest_detour +
                               std::abs(ladder.from.z) * hull.width;
      best = std::min(best, (log_bound - log_target) / std::abs(tilt.z - ladder.from.z));
    }
    reach = std::max(reach, best);
  }
  return Interval{hull.low - 0.5 * reach, hull.high + 0.5 * reach};
}

std::pair<Interval, double> RangeFinder::operator()(const Vector& log_targets) const {
  const ValueGrid::Setup& setup = recursion_.setup;
  const double damping = damping_.late.z;
  double low = std::min(0.0, setup.anchor);
  double high = std::max(0.0, setup.anchor);
  double down = 0.0;
  double up = 0.0;
  double length = 0.0;
  for (std::size_t i = 0; i < log_targets.size(); ++i) {
    const GridOption& option = recursion_.options[i];
    const double target = log_targets[i];
    const double k = option.vanilla.log_strike;
    const bool put = option.vanilla.kind == Kind::put;
    const bool is_constant = option.vanilla.is_constant;
    const double paying = put || is_constant
                              ? least_distance(recursion_, put ? falls_ : rises_, 0.0, target)
                              : least_distance(recursion_, weighted_rises_, 1.0, target + k);
    // A path that leaves on the other side loses its value, and comes back at the paying end.
    const double log_at_stake =
        setup.damping.early != setup.damping.late || is_constant
            ? 0.0
            : std::max(option.log_bound, put ? damping * paying : (1.0 - damping) * paying - k);
    const double other = least_distance(recursion_, put ? rises_ : falls_, 0.0,
                                        std::min(target - log_at_stake, kLogEscapeChance));
    down = std::max(down, put ? paying : other);
    up = std::max(up, put ? other : paying);
    low = std::min(low, k);
    high = std::max(high, k);
    length = std::max(length, period(option, target));
  }
  // Of the span to a remote strike too, or the law would sit within a node of the end.
  const double margin = kInnerMargin * std::max(up + down, high - low);
  const Interval range{std::min(-down, low - margin), std::max(up, high + margin)};
  length = std::max(range.width, length);
  const std::optional<Interval> narrow = round_corridor(log_targets);
  return narrow && narrow->width < length ? std::pair(*narrow, narrow->width)
                                          : std::pair(range, length);
}

Interval RangeFinder::lengthened(const Interval& range, double length) const {
  const double extra = std::max(0.0, length - range.width);
  if (damping_.late.z >= 1.0) return {range.low, range.high + extra};
  return {range.low - extra, range.high};
}

}  // namespace fartail::detail
