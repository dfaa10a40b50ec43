// The standard normal law, in logs.
#pragma once

namespace fartail::detail {

/// Mills's ratio P(Z > x) / density(x), for x > -37.
double mills_ratio(double x);

/// log P(Z > x).
double log_normal_tail(double x);

/// The x with log P(Z > x) = log_p.
double normal_tail_quantile(double log_p);

}  // namespace fartail::detail
