// The bivariate normal or Student cdf at ordinary points, as the integral of its derivative in the
// correlation (Plackett 1954; Genz 2004) on two fixed Gauss-Legendre rules. It is many times faster
// than adaptive quadrature, but cancels in a tail, so it declines the points it cannot vouch for.
#pragma once

#include <cstddef>
#include <optional>

namespace fartail::detail {

/// P(X <= a, Y <= b) at n points, from its values `start` at another correlation: 0 for the normal
/// law, and the nearer of 1 and -1 for Student's. It is nan where its error may pass 2e-10.
void plackett_cdf(double rho, std::optional<double> df, std::size_t n, const double* a,
                  const double* b, const double* start, double* out);

}  // namespace fartail::detail
