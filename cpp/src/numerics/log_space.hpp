#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace fartail::detail {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kPi = 3.141592653589793;
constexpr double kLogTwo = 0.6931471805599453;
constexpr double kLogRootTwoPi = 0.9189385332046728;

inline double square(double x) { return x * x; }

/// log(exp(a) + exp(b)).
inline double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == -kInfinity ? a : a + std::log1p(std::exp(b - a));
}

/// log(exp(a) - exp(b)) for a >= b.
inline double log_subtract(double a, double b) {
  if (b == -kInfinity) return a;
  const double gap = b - a;
  return a + (gap > -kLogTwo ? std::log(-std::expm1(gap)) : std::log1p(-std::exp(gap)));
}

/// The log of the sum of exp(logs[i]).
inline double log_sum(const double* logs, std::size_t n) {
  const double peak = n == 0 ? -kInfinity : *std::max_element(logs, logs + n);
  if (std::isinf(peak)) return peak;
  double sum = 0.0;
  for (std::size_t i = 0; i < n; ++i) sum += std::exp(logs[i] - peak);
  return peak + std::log(sum);
}

}  // namespace fartail::detail
