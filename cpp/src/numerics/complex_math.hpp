#pragma once

#include <cmath>
#include <complex>

namespace fartail::detail {

using Complex = std::complex<double>;

// Overloads that let one formula serve real and complex arguments, without losing digits near 0.

inline double log_one_plus(double x) { return std::log1p(x); }
inline double exp_minus_one(double x) { return std::expm1(x); }

inline Complex log_one_plus(Complex z) {
  const double x = z.real();
  const double y = z.imag();
  const double log_norm = std::norm(z) < 0.25 ? std::log1p(x * (2.0 + x) + y * y)
                                              : std::log((1.0 + x) * (1.0 + x) + y * y);
  return {0.5 * log_norm, std::atan2(y, 1.0 + x)};
}

inline Complex exp_minus_one(Complex z) {
  const double growth = std::expm1(z.real());
  const double sine = std::sin(0.5 * z.imag());
  const double cosine = std::cos(0.5 * z.imag());
  return {growth - 2.0 * (1.0 + growth) * sine * sine, 2.0 * (1.0 + growth) * sine * cosine};
}

/// a / b without the library's slow care for infinities.
inline Complex quotient(Complex a, Complex b) { return a * std::conj(b) / std::norm(b); }

}  // namespace fartail::detail
