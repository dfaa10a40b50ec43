// Z(lam, d, g), the integral over t > 0 of t^(lam - 1) exp(-(d^2 / t + g^2 t) / 2). It normalises
// every generalized hyperbolic law, and is 2 (d / g)^lam K_lam(d g) when d and g are positive.
#pragma once

#include <cstddef>

namespace fartail::detail {

/// log Z + d g, which stays in range where Z does not. Infinite where the integral diverges.
double log_scaled_gig(double lam, double d, double g);

/// That, with means under the integrand.
struct GigMoments {
  double log_scaled;
  double mean;
  double mean_inverse;
  double mean_log;
};
GigMoments gig_moments(double lam, double d, double g);

/// The same for n positive values of d, with the four fields of each in a row of `out`. They are
/// smooth in log d, so a long list is interpolated.
void gig_moments(double lam, std::size_t n, const double* d, double g, double* out);

}  // namespace fartail::detail
