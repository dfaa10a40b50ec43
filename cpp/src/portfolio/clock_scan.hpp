#pragma once

#include "portfolio/lines.hpp"

namespace fartail::detail {

/// The square of a clock within this range of logs is still a double.
constexpr double kLongestLogTime = 300.0;

inline double root_of_clock(double log_t) {
  return std::exp(0.5 * std::clamp(log_t, -kLongestLogTime, kLongestLogTime));
}

/// The logs of the clock, less its origin, that a proposal must be able to draw.
Interval clock_range(const Mixing& mixing);

struct ClockNode {
  double log_height(std::size_t integral) const { return log_density + found.log_masses[integral]; }

  /// The log of the clock less its origin, and the log density of that.
  double place;
  double log_density;
  LinesAtClock found;
};

/// The lines on a grid of clocks, in increasing order, that resolves each of the integrals wherever
/// it has mass. The clock is one dimension, so it is scanned and not searched.
std::vector<ClockNode> scan_clock(const Holdings& holdings, double log_x, Side side,
                                  const Integrands& integrands);

}  // namespace fartail::detail
