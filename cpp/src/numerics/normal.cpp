#include "numerics/normal.hpp"

#include <cmath>

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

constexpr double kRootHalf = 0.7071067811865476;
// From here on the continued fraction is short, and erfc would feel the rounding of x / sqrt(2).
constexpr double kContinuedFractionStart = 6.0;

}  // namespace

double mills_ratio(double x) {
  if (x < kContinuedFractionStart) {
    return 0.5 * std::erfc(x * kRootHalf) * std::exp(0.5 * x * x + kLogRootTwoPi);
  }
  double denominator = x;
  for (int k = 5 + static_cast<int>(110.0 / x); k > 0; --k) denominator = x + k / denominator;
  return 1.0 / denominator;
}

double log_normal_tail(double x) {
  if (x < 0.0) return std::log1p(-0.5 * std::erfc(-x * kRootHalf));
  if (!(x >= kContinuedFractionStart)) return std::log(0.5 * std::erfc(x * kRootHalf));
  return std::log(mills_ratio(x)) - 0.5 * x * x - kLogRootTwoPi;
}

double normal_tail_quantile(double log_p) {
  if (log_p > -kLogTwo) return -normal_tail_quantile(log_subtract(0.0, log_p));
  if (log_p == -kInfinity) return kInfinity;
  // The log tail is concave and this start is beyond the root, so Newton's steps fall onto it.
  double x = std::sqrt(2.0) * std::sqrt(-log_p - kLogTwo);
  for (int iteration = 0; iteration < 20; ++iteration) {
    const double step = (log_normal_tail(x) - log_p) * mills_ratio(x);
    x += step;
    if (!(std::abs(step) > 1e-9 * x)) break;
  }
  return x;
}

}  // namespace fartail::detail
