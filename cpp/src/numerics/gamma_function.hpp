#pragma once

namespace fartail::detail {

/// log Gamma(x) less Stirling's (x - 1/2) log x - x + log sqrt(2 pi), for x > 0.
double stirling_remainder(double x);

/// log Gamma(x) for x > 0. std::lgamma writes a global, so threads cannot share it.
double log_gamma(double x);

/// The first two derivatives of log Gamma at x > 0, to about 1e-12.
struct Polygamma {
  double first;
  double second;
};
Polygamma polygamma(double x);

/// expm1(x) - x, without cancellation.
double exp_remainder(double x);

}  // namespace fartail::detail
