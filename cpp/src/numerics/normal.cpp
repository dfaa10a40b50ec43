#include "numerics/normal.hpp"

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

/// One value in every lane of a kernel's argument.
struct Lanes {
  explicit Lanes(double value = 0.0) { std::fill_n(data, kLanes, value); }
  double data[kLanes];
};

}  // namespace

Interval Interval::standardised(double centre, double scale) const {
  const double first = (low - centre) / scale;
  const double second = (high - centre) / scale;
  return scale > 0.0 ? Interval{first, second, width / scale}
                     : Interval{second, first, -width / scale};
}

Interval Interval::intersected(const Interval& other) const {
  if (low >= other.low && high <= other.high) return {low, high, std::min(width, other.width)};
  if (low <= other.low && high >= other.high) return other;
  const double start = std::max(low, other.low);
  const double end = std::min(high, other.high);
  return {start, end, end - start};
}

double normal_log_mass(const Interval& interval) {
  if (interval.empty()) return -kInfinity;
  Lanes result;
  kernels().normal_log_masses(
      1, {Lanes(interval.low).data, Lanes(interval.high).data, Lanes(interval.width).data},
      result.data);
  return result.data[0];
}

double log_normal_tail(double x) { return normal_log_mass({x, kInfinity, kInfinity}); }

double truncated_mean(const Interval& interval) {
  Lanes mean;
  Lanes variance;
  kernels().truncated_moments(
      1, {Lanes(interval.low).data, Lanes(interval.high).data, Lanes(interval.width).data},
      mean.data, variance.data);
  return mean.data[0];
}

double normal_quantile(double p) {
  Lanes values(p);
  kernels().normal_quantiles(1, values.data, values.data);
  return values.data[0];
}

}  // namespace fartail::detail
