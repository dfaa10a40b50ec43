// The standard normal law, in logs. The arithmetic is in the vector kernels.
#pragma once

#include "simd/buffer.hpp"

namespace fartail::detail {

/// low < x < high. The width is kept apart, because high - low loses a narrow interval's digits.
struct Interval {
  double low = 0.0;
  double high = 0.0;
  double width = high - low;

  /// The interval of (x - centre) / scale, for a scale of either sign.
  Interval standardised(double centre, double scale) const;
  Interval intersected(const Interval& other) const;
  double nearest_to(double x) const { return x < low ? low : (x > high ? high : x); }
  bool empty() const { return !(width > 0.0); }
};

/// Intervals side by side, for the kernels.
class Intervals {
 public:
  explicit Intervals(std::size_t capacity) : rows_(3, capacity) {}

  /// An empty interval is stored as one of width 0, whose log mass is -inf.
  void set(std::size_t i, const Interval& interval) {
    const bool empty = interval.empty();
    low()[i] = empty ? 0.0 : interval.low;
    high()[i] = empty ? 0.0 : interval.high;
    width()[i] = empty ? 0.0 : interval.width;
  }
  Interval operator[](std::size_t i) const {
    return {rows_.row(0)[i], rows_.row(1)[i], rows_.row(2)[i]};
  }
  double* low() { return rows_.row(0); }
  double* high() { return rows_.row(1); }
  double* width() { return rows_.row(2); }
  IntervalArrays arrays() const { return {rows_.row(0), rows_.row(1), rows_.row(2)}; }

 private:
  Panel rows_;
};

/// log P(Z in interval).
double normal_log_mass(const Interval& interval);

/// log P(Z > x).
double log_normal_tail(double x);

/// E[Z | Z in interval].
double truncated_mean(const Interval& interval);

/// The x with P(Z < x) = p, for p in (0, 1).
double normal_quantile(double p);

}  // namespace fartail::detail
