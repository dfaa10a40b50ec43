#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <utility>

#include "fartail/linkage.hpp"

namespace fartail {

/// A result with its error bar.
struct Estimate {
  double value = 0.0;
  /// log |value|, right even where `value` underflows.
  double log_value = -std::numeric_limits<double>::infinity();
  /// One standard error; an error bound on a deterministic route; NaN for an asymptotic formula.
  double std_error = 0.0;
  /// std_error / |value|, right even where `value` underflows.
  double rel_error = 0.0;
  /// Degrees of freedom of `std_error`; infinite where the interval is a normal one.
  double df = std::numeric_limits<double>::infinity();
  /// The samples used.
  std::uint64_t n = 0;
  /// The seed that repeats the run.
  std::uint64_t seed = 0;
  /// The route that was taken.
  std::string method;
  /// Crude Monte Carlo's variance over this estimator's at equal `n`; NaN where it has no meaning.
  double variance_ratio = std::numeric_limits<double>::quiet_NaN();
  /// False when `rtol` was not reached or the error bar cannot be trusted.
  bool converged = true;
  /// Why `converged` is false. Otherwise empty, or a caution that the terms may not be as meant.
  std::string warning;

  /// The confidence interval (low, high) at `level`, which lies in (0, 1).
  FARTAIL_API std::pair<double, double> ci(double level = 0.95) const;
};

}  // namespace fartail
