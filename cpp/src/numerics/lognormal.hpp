#pragma once

#include <cmath>

#include "numerics/normal.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {

/// The log of the price out of the money on a lognormal asset (Black 1976), over the lesser of
/// forward and strike, and its slope in log(deviation). `distance` is |log(strike / forward)|.
inline ValueAndSlope log_time_value(double distance, double deviation) {
  const double far = distance / deviation + 0.5 * deviation;
  const double near = far - deviation;
  // Unlike the usual two terms, these cancel by no more than a factor of far^2.
  const double inside = normal_log_mass({near, far, deviation});
  const double beyond = log_subtract(distance, 0.0) + log_normal_tail(far);
  const double log_value = beyond < inside ? log_subtract(inside, beyond) : -kInfinity;
  return {log_value, deviation * std::exp(-0.5 * near * near - kLogRootTwoPi - log_value)};
}

}  // namespace fartail::detail
