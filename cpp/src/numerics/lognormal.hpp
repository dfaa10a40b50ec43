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
  const double log_density = -0.5 * near * near - kLogRootTwoPi;
  // A difference of Mills ratios loses a factor of far / deviation, and the form below one of
  // far^4 / 2, since it subtracts in logs.
  if (near > 1.0 && deviation * far * far * far > 2.0) {
    const auto mills = [](double x) { return 1.0 / truncated_mean({x, kInfinity, kInfinity}); };
    const double gap = std::max(mills(near) - mills(far), 0.0);
    return {log_density + std::log(gap), deviation / gap};
  }
  // Unlike the usual two terms, these cancel by no more than a factor of far^2.
  const double inside = normal_log_mass({near, far, deviation});
  const double beyond = log_subtract(distance, 0.0) + log_normal_tail(far);
  const double log_value = beyond < inside ? log_subtract(inside, beyond) : -kInfinity;
  return {log_value, deviation * std::exp(log_density - log_value)};
}

}  // namespace fartail::detail
