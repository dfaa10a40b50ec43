// A control variate of mean 0 for a vanilla option with shorts. Each line is exercised where the
// line of its terms' means given the clock is, which loses only a term of second order (Curran
// 1994). That payoff is linear in the terms, so its mean given the clock is the mean line's own
// value.
#pragma once

#include "sums/conditional_value.hpp"

namespace fartail::detail {

/// One thread's scratch space. It borrows the sum.
class RegionControl {
 public:
  explicit RegionControl(const SignedSum& sum);

  /// Adds `factor` times the control for lines that are built. Their normals must not be shifted,
  /// so that their weights depend on the clock alone.
  void add(ConditionalValue& lines, double factor, double* out);

 private:
  void find_mean_lines(ConditionalValue& lines);

  const SignedSum& sum_;
  SignedLine line_;
  Panel mean_intercepts_;
  Buffer mean_values_{kBatch};
  /// On the calendar clock, the mean lines never change.
  bool is_settled_ = false;
};

}  // namespace fartail::detail
