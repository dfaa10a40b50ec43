#pragma once

#include <cmath>

#include "numerics/normal.hpp"

namespace fartail::detail {

/// Student's t law with any finite df > 0, in logs.
class Student {
 public:
  /// log_mass() subtracts two tails only if their logs differ by this.
  static constexpr double kLeastTailGap = 0.05;

  explicit Student(double df);

  double log_density(double x) const;
  /// log P(T > x).
  double log_tail(double x) const;
  /// log P(T in interval).
  double log_mass(const Interval& interval) const;
  /// The x >= 0 with log P(T > x) = log_p, for log_p <= log(1/2).
  double tail_quantile(double log_p) const;

  /// T = Z / r for a normal Z. This is the log density of s = log r.
  double log_radius_density(double s) const;
  /// Beyond this, that log has fallen by 14^2 / 2 or more, and the rest is negligible.
  double largest_log_radius() const { return std::log1p(14.0 / std::sqrt(df_)); }

 private:
  /// log(1 + x^2 / df), without overflow.
  double log_base(double x) const;

  double df_;
  double log_beta_;  // log B(df / 2, 1 / 2)
  double log_radius_peak_;
};

}  // namespace fartail::detail
