#pragma once

#include "portfolio/integrands.hpp"

namespace fartail::detail {

/// What a short run says about one tail at one threshold.
struct QuantilePilot {
  double log_x;
  double log_tail;
  /// The size of the slope of log_tail in log x, and about its relative error.
  double elasticity;
  double elasticity_error;
  /// About the relative error of the tail.
  double error;
  /// E[1 - X / x | X <= x]; found below x only.
  double shortfall;
};

QuantilePilot run_pilot(const Holdings& holdings, double log_x, Side side);

/// A threshold with about the chance `tail`, which lies in (0, 1), on the given side of it.
QuantilePilot locate_quantile(const Holdings& holdings, double log_floor, Side side, double tail);

}  // namespace fartail::detail
