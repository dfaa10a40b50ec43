#pragma once

#include "numerics/log_space.hpp"

namespace fartail::detail {

struct ValueAndSlope {
  double value;
  double slope;
};

/// The root of an increasing function on the open interval (low, high), whose ends may be
/// infinite, from a `start` inside it. Without a root the result is next to the nearer end.
///
/// Newton's method inside a shrinking bracket: a step that leaves the bracket, or shrinks too
/// slowly, gives way to bisection or, towards an infinite end, to a growing stride.
template <class Function>
double increasing_root(const Function& function, double low, double high, double start,
                       double tolerance = 4 * kEpsilon) {
  double x = start;
  double last_step = kInfinity;
  double older_step = kInfinity;
  for (int iteration = 0; iteration < 400; ++iteration) {
    const ValueAndSlope at = function(x);
    if (at.value == 0.0) break;
    (at.value < 0.0 ? low : high) = x;
    double next = x - at.value / at.slope;
    if (next == x && std::isfinite(at.slope)) break;
    if (!(next > low && next < high && std::abs(next - x) < 0.5 * older_step)) {
      const double stride = std::max(1.0, 3.0 * std::abs(x));
      if (std::isfinite(low) && std::isfinite(high)) {
        next = 0.5 * low + 0.5 * high;
      } else {
        next = at.value < 0.0 ? x + stride : x - stride;
      }
      if (!(next > low && next < high)) break;
    }
    older_step = last_step;
    last_step = std::abs(next - x);
    x = next;
    if (last_step <= tolerance * std::abs(x)) break;
  }
  return x;
}

}  // namespace fartail::detail
