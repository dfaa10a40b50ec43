#pragma once

#include "portfolio/integrands.hpp"
#include "portfolio/support.hpp"

namespace fartail::detail {

/// What a short run says about one tail at one threshold.
struct QuantilePilot {
  double coordinate;
  double log_tail;
  /// The size of the slope of log_tail in the coordinate, and about its relative error.
  double elasticity;
  double elasticity_error;
  /// About the relative error of the tail.
  double error;
  /// E[x - X | X <= x], in the threshold's unit; found below x only.
  double shortfall;
};

QuantilePilot run_pilot(const Holdings& holdings, double coordinate, Side side);

/// A threshold with about the chance `tail`, which lies in (0, 1), on the given side of it.
QuantilePilot locate_quantile(const Holdings& holdings, const Support& support, Side side,
                              double tail);

}  // namespace fartail::detail
