#pragma once

#include "gaussian/ordered_box.hpp"

namespace fartail::detail {

/// The means of the normals x that minimise the largest weight (Botev 2017).
/// Any means give an unbiased estimator, so a search that fails costs variance only.
struct MinimaxTilt {
  /// For the box with these intervals by row. `start`, if not empty, holds `multipliers` to start
  /// from.
  MinimaxTilt(const OrderedBox& box, const std::vector<Interval>& row_intervals, Vector start = {});

  Vector means;
  /// The mean of each pivot's truncated normal at the saddle point, less its entry of `means`.
  Vector multipliers;
  /// The log of the largest weight, and its derivative in the log of a factor on all bounds.
  double log_bound = 0.0;
  double stretch_slope = 0.0;
  /// Whether the saddle point is accurate enough for log_bound to be a true bound.
  bool converged = false;
};

}  // namespace fartail::detail
