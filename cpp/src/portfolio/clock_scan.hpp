#pragma once

#include "clocks/mixing.hpp"
#include "numerics/normal.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// The square of a clock within this range of logs is still a double.
constexpr double kLongestLogTime = 300.0;
/// This far below an integral's peak, in logs, there is no mass that a simulation could notice.
constexpr double kScannedFall = 18.0;

inline double root_of_clock(double log_t) {
  return std::exp(0.5 * std::clamp(log_t, -kLongestLogTime, kLongestLogTime));
}

/// The logs of the clock, less its origin, that a proposal must be able to draw.
Interval clock_range(const Mixing& mixing);

/// What a line at a fixed clock is there for.
struct LineShare {
  /// Integrals, and the log of the part of each that it should draw.
  std::vector<std::pair<std::size_t, double>> parts;
  double log_chance = 0.0;
};

/// Integral 0 is the condition's own, and the integrands' follow.
template <class Line>
struct LinesAtClock {
  /// Never empty. Those of the condition come first.
  std::vector<Line> lines;
  /// Laplace's approximation to the log of each integral.
  Vector log_masses;
  /// Whether X exceeds x when all normals are 0.
  bool starts_above = false;
  /// What the search for the condition's ways has left uncovered.
  Gaps gaps;
};

/// At the clock t. An integral that is sure to lie below its entry of `log_negligible` needs no
/// search.
using SearchAtClock =
    std::function<LinesAtClock<LineShare>(double t, const Vector& log_negligible)>;

struct ClockNode {
  double log_height(std::size_t integral) const { return log_density + found.log_masses[integral]; }

  /// The log of the clock less its origin, and the log density of that.
  double place;
  double log_density;
  /// How many searches came before its own.
  std::size_t turn;
  LinesAtClock<LineShare> found;
};

/// The lines on a grid of clocks, in increasing order, that resolves each of the integrals wherever
/// it has mass. The clock is one dimension, so it is scanned and not searched.
std::vector<ClockNode> scan_clock(const Mixing& mixing, std::size_t integrals,
                                  const SearchAtClock& search);

}  // namespace fartail::detail
