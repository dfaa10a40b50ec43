#pragma once

#include <functional>
#include <vector>

#include "fartail/arrays.hpp"

namespace fartail::detail {

/// Row 0 holds the residuals at a point, and each later row their derivatives in one variable.
/// It is empty where the point is not allowed.
using Residuals = std::function<Matrix(const std::vector<double>& point)>;

struct LeastSquares {
  std::vector<double> point;
  /// The sum of squared residuals; infinite if the start is not allowed.
  double cost;
  bool converged;
};

/// The method of Levenberg (1944) and Marquardt (1963), for a few variables whose natural scale
/// is 1. It stops at once on reaching `negligible_cost`.
LeastSquares least_squares(const Residuals& residuals, std::vector<double> start, int iterations,
                           double negligible_cost);

}  // namespace fartail::detail
