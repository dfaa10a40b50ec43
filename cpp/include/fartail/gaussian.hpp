// Far tails of Z = mean + N(0, cov), or of the Student vector mean + N(0, cov) / sqrt(chi2(df) /
// df). `cov` is positive semidefinite and may be singular. A single bound or mean serves every
// coordinate.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "fartail/arrays.hpp"
#include "fartail/estimate.hpp"
#include "fartail/settings.hpp"

namespace fartail::gaussian {

/// The solution of: minimise z' inv(cov) z over z >= lower.
struct DominatingPoint {
  std::vector<double> point;
  double value = 0.0;
  /// The indices with a positive multiplier, in increasing order.
  std::vector<std::size_t> active;
  /// cov times these is the point.
  std::vector<double> multipliers;
  /// The indices whose bound binds with multiplier 0.
  std::vector<std::size_t> ties;
  /// Whether the optimality conditions held when checked on exit.
  bool converged = true;
};

/// Throws InvalidArgument if a singular `cov` has no point above `lower` in its range.
FARTAIL_API DominatingPoint dominating_point(Matrix cov, const Values& lower);

/// The solution of: minimise w' cov w over weights w >= 0 that sum to 1.
struct MinVariance {
  std::vector<double> weights;
  double value = 0.0;
  bool converged = true;
};

FARTAIL_API MinVariance min_variance(const Matrix& cov);

/// A Gaussian vector or, with `df`, a Student one whose scale matrix is `cov`.
struct Law {
  Matrix cov;
  Values mean = 0.0;
  std::optional<double> df = std::nullopt;
};

/// lower < z < upper.
struct Box {
  Values lower = -std::numeric_limits<double>::infinity();
  Values upper = std::numeric_limits<double>::infinity();
};

/// P(Z in box). The methods are automatic, plain and, without `df`, asymptotic and log_asymptotic.
FARTAIL_API Estimate probability(const Law& law, const Box& box, const Settings& settings = {});

/// The same for many boxes, with `cov` checked once.
FARTAIL_API std::vector<Estimate> probabilities(const Law& law, const std::vector<Box>& boxes,
                                                const Settings& settings = {});

/// Exact, independent draws of Z given that it lies in the box, one a row.
/// Throws InvalidArgument if the box has probability 0, or too few proposals would be accepted.
FARTAIL_API Matrix truncated_rvs(const Law& law, const Box& box, std::size_t size,
                                 std::optional<std::uint64_t> seed = std::nullopt);

}  // namespace fartail::gaussian
