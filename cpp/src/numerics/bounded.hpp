#pragma once

#include "numerics/log_space.hpp"

namespace fartail::detail {

/// A number of either sign with an error bound, both in units of exp(log_unit).
struct Bounded {
  double log_unit = -kInfinity;
  double value = 0.0;
  double error = 0.0;

  /// exp(log_value), to the rounding of that log.
  static Bounded from_log(double log_value) {
    if (log_value == -kInfinity) return {};
    return {log_value, 1.0, 2.0 * kEpsilon * (1.0 + std::abs(log_value))};
  }

  double rel_error() const { return error == 0.0 ? 0.0 : error / std::abs(value); }
  double log_size() const { return log_unit + std::log(std::abs(value)); }
  Bounded times(double factor) const {
    return {log_unit, value * factor, error * std::abs(factor)};
  }
  Bounded times_exp(double log_factor) const { return {log_unit + log_factor, value, error}; }

  Bounded in_units(double other_log_unit) const {
    if (other_log_unit == log_unit) return *this;
    const double factor = std::exp(log_unit - other_log_unit);
    return {other_log_unit, value * factor, std::isinf(error) ? error : error * factor};
  }
};

inline Bounded operator+(const Bounded& first, const Bounded& second) {
  const double log_unit = std::max(first.log_unit, second.log_unit);
  const Bounded a = first.in_units(log_unit);
  const Bounded b = second.in_units(log_unit);
  return {log_unit, a.value + b.value, a.error + b.error};
}

inline Bounded operator-(const Bounded& first, const Bounded& second) {
  return first + second.times(-1.0);
}

/// The log of a guess at a positive value, lowered to a new approximation. It falls by at most 8 at
/// a time, since a coarse approximation may be near 0 by accident.
inline double lowered_guess(double log_guess, const Bounded& value) {
  return value.value > 0.0 ? std::clamp(value.log_size(), log_guess - 8.0, log_guess) : log_guess;
}

/// Bounds the error of ever finer approximations by the gaps between them. The gap before the last
/// counts too, in case the last two agree by accident.
class Refinement {
 public:
  /// Unless it `may_be_negative`, an approximation that is not positive has an infinite error.
  explicit Refinement(bool may_be_negative = false) : may_be_negative_(may_be_negative) {}

  /// `next` with that bound added to its error, which is infinite for the first two. A gap is not
  /// believed to shrink by more than `best_gain` at a time.
  Bounded add(Bounded next, double best_gain) {
    // Errors that shrink by 0.7 or faster are at most this many times the last gap.
    constexpr double kGapsLeft = 2.5;
    const Bounded gap = (next - last_).in_units(next.log_unit);
    const double earlier = std::abs(last_gap_.in_units(next.log_unit).value) / best_gain;
    last_ = next;
    last_gap_ = gap;
    next.error += std::max(kGapsLeft * std::abs(gap.value), earlier);
    if (++count_ < 3 || !((may_be_negative_ || next.value > 0.0) && next.error < kInfinity))
      next.error = kInfinity;
    return next;
  }

 private:
  bool may_be_negative_;
  int count_ = 0;
  Bounded last_;
  Bounded last_gap_;
};

}  // namespace fartail::detail
