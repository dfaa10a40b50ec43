// The quadratic programme behind every Gaussian tail.
#pragma once

#include "fartail/arrays.hpp"
#include "numerics/normal.hpp"

namespace fartail::detail {

/// The point z of a box, within the range of `corr`, with the least z' inv(corr) z.
struct NearestPoint {
  /// False when no such point exists to working precision. The other fields then have no meaning.
  bool feasible = true;
  /// Whether the optimality conditions held when checked on exit.
  bool converged = true;
  Vector point;
  /// point = corr multipliers. Positive at a lower bound, negative at an upper one.
  Vector multipliers;
  /// The square root of the minimum, which itself may overflow.
  double distance = 0.0;
  /// The largest bound that the origin violates; it sets the scale of tolerances.
  double scale = 0.0;
};

/// `corr` is a positive semidefinite matrix of unit diagonal, and no interval of `box` is empty.
NearestPoint nearest_point(const Matrix& corr, const std::vector<Interval>& box);

/// The bounds that hold with equality, as increasing indices.
struct BindingSet {
  std::vector<std::size_t> active;  // with a multiplier
  std::vector<std::size_t> ties;    // without one
};
BindingSet binding_set(const NearestPoint& nearest, const std::vector<Interval>& box);

}  // namespace fartail::detail
