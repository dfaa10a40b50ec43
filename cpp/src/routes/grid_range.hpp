// How wide a recursion's grid must be, by Chernoff's bound.
#pragma once

#include "payoffs/value_grid.hpp"

namespace fartail::detail {

/// An option that a recursion values, in units of its strike.
struct GridOption {
  Vanilla vanilla;
  /// The log of a bound on its value.
  double log_bound = 0.0;
  /// When a path that pays may become late.
  Interval passage = {};
  /// What is added to that value, and to its S d/dS.
  Bounded offset = {};
  Bounded offset_slope = {};
};

/// One pass, for options that share it.
struct Recursion {
  ValueGrid::Setup setup;
  const TimeGrid& grid;
  std::vector<GridOption> options = {};
  std::function<void(ValueGrid&)> run = {};
  /// If the pass changes its damping: the last one, and the log of the most by which the changes
  /// magnify what wraps round the grid.
  std::optional<double> last_damping = std::nullopt;
  double log_magnification = 0.0;
  /// At every date, y falls no more readily than the process does in this share of the horizon.
  double falling_share = 1.0;
  /// The most by which y's detours differ.
  double widest_detour = 0.0;
  /// Whether paths that pay lie between the anchor and the fence at every date.
  bool is_confined = false;
};

/// A tilt z of y, with the cumulant there for a unit of time.
struct Tilt {
  Tilt(const ValueGrid::Setup& setup, double at)
      : z(at), cumulant(setup.process.cumulant(setup.direction, at).value) {}

  double z;
  double cumulant;
};

/// The log of Chernoff's bound on the chance that y passes the anchor, and ends past the strike,
/// from a tilt for each stage. With equal tilts the anchor plays no part.
double log_chance_bound(const Recursion& recursion, const GridOption& option, ByStage<Tilt> tilts);

/// How far y may go on the `side` of 0, but for this log chance; under the measure that has the
/// asset as numeraire if `is_weighted`.
double farthest_move(const Recursion& recursion, Kind side, double log_chance, bool is_weighted);

/// It borrows the recursion.
class RangeFinder {
 public:
  explicit RangeFinder(const Recursion& recursion);

  /// A range outside which paths add less than the exponential of its target to each option, and a
  /// length, no less than its own, at which what wraps round the periodic grid adds no more.
  std::pair<Interval, double> operator()(const Vector& log_targets) const;
  /// With more length, if it has less, where the damped payoff fades.
  Interval lengthened(const Interval& range, double length) const;

 private:
  /// Tilts on one side of a stage's damping.
  struct Ladder {
    Tilt from;
    bool is_late;
    std::vector<Tilt> rungs;
  };
  double period(const GridOption& option, double log_target) const;
  std::optional<Interval> round_corridor(const Vector& log_targets) const;

  const Recursion& recursion_;
  ByStage<Tilt> damping_;
  std::vector<Tilt> falls_;
  std::vector<Tilt> rises_;
  std::vector<Tilt> weighted_rises_;
  std::vector<Ladder> wraps_;
};

}  // namespace fartail::detail
