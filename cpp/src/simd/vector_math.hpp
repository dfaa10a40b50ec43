// Elementary functions on a pack of lanes. xsimd's own are slower, and its log is wrong for
// subnormals. Arguments are reduced as in Cody and Waite (1980). The tables come from
// tools/fit_kernels.py, which checks each bound after "Fitted to": relative, before any rounding.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "simd/pack.hpp"

namespace fartail::detail {
namespace {

constexpr std::uint64_t kBitsOfOne = 0x3ff0000000000000;
// The first part has 32 bits, so its product with an exponent is exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 1.9082149292705877e-10;

/// x where `sign` is positive, and -x where it is negative.
FARTAIL_INLINE Real with_sign_flipped_by(const Real& x, const Real& sign) {
  return as_real(as_bits(x) ^ (as_bits(sign) & 0x8000000000000000));
}

/// c[0] + c[1] x + ..., as two Horner chains in x^2 that run side by side.
template <std::size_t N>
FARTAIL_INLINE Real polynomial(const Real& x, const double (&c)[N]) {
  const Real square = x * x;
  Real last(c[N - 1]);
  Real other(c[N - 2]);
#pragma GCC unroll 16
  for (std::size_t k = 2; k < N; k += 2) {
    last = fma(last, square, c[N - 1 - k]);
    if (k + 1 < N) other = fma(other, square, c[N - 2 - k]);
  }
  return N % 2 == 0 ? fma(last, x, other) : fma(other, x, last);
}

/// exp(x) - 1 for |x| <= log(2) / 2. Fitted to 5e-17.
FARTAIL_INLINE Real expm1_of_small(const Real& x) {
  static constexpr double kSeries[] = {0.5000000000000001,     0.16666666666666669,
                                       0.04166666666662413,    0.008333333333330062,
                                       0.0013888888917213717,  0.00019841269863053618,
                                       2.4801521295954376e-05, 2.7557268459997064e-06,
                                       2.7620088445409746e-07, 2.510038549551032e-08};
  return fma(x * x, polynomial(x, kSeries), x);
}

/// exp(x) for any x but NaN. It is 0 below -708.05, so no subnormal slows the caller down.
FARTAIL_FORMULA Real vector_exp(Real x) {
  // Adding this rounds to an integer k and leaves the exponent field of 2^(k - 1) in the low bits.
  constexpr double kRounder = 0x1.8p52 + 1022;
  x = min(max(x, -708.4), 710.0);  // these give 0 and inf, and keep k within the exponent field
  const Real rounded = fma(x, 1.4426950408889634, kRounder);
  const Real k = rounded - kRounder;
  const Real r = fma(k, -kLog2Low, fma(k, -kLog2High, x));
  return fma(expm1_of_small(r), 2.0, 2.0) * as_real(as_bits(rounded) << 52);
}

/// log(x) for finite x >= 2^-1022. Fitted to 5e-18.
FARTAIL_FORMULA Real log_of_normal(const Real& x) {
  static constexpr double kSeries[] = {
      0.666666666666667,   0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
      0.18182889455674947, 0.15331710618210773, 0.14616585424888623};
  constexpr std::uint64_t kBitsOfRootHalf = 0x3fe6a09e667f3bcd;
  // x = 2^k (1 + f) with 1 + f in [sqrt(1/2), sqrt(2)), and log(1 + f) = 2 atanh(s).
  const Bits moved = as_bits(x) + (kBitsOfOne - kBitsOfRootHalf);
  const Real k = as_real((moved >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
  const Real f = as_real((moved & 0x000fffffffffffff) + kBitsOfRootHalf) - 1.0;
  const Real s = f / (f + 2.0);
  const Real z = s * s;
  const Real log1p = fma(s, fma(z, polynomial(z, kSeries), -f), f);
  return fma(k, kLog2High, fma(k, kLog2Low, log1p));
}

/// log(x) for any x.
FARTAIL_FORMULA Real vector_log(const Real& x) {
  if (all((0x1p-1022 <= x) & (x < HUGE_VAL))) return log_of_normal(x);
  const Mask subnormal = x < 0x1p-1022;
  Real result = log_of_normal(select(subnormal, x * 0x1p64, x));
  result = result - select(subnormal, 64 * (kLog2High + kLog2Low), 0.0);
  result = select(x < HUGE_VAL, result, x);
  result = select(x == 0.0, -HUGE_VAL, result);
  return select(x < 0.0, __builtin_nan(""), result);
}

/// sin(pi x) for |x| <= 1/2. Fitted to 4e-17.
FARTAIL_INLINE Real sin_pi(const Real& x) {
  static constexpr double kSeries[] = {
      3.141592653589793,     -5.167712780049969,      2.5501640398773007,
      -0.5992645293189447,   0.0821458865731029,      -0.007370430505916944,
      0.0004662998161898394, -2.1903497074626018e-05, 7.697826768224191e-07};
  return x * polynomial(x * x, kSeries);
}

/// cos(pi x) for |x| <= 1/2. Fitted to 1e-16 in absolute terms.
FARTAIL_INLINE Real cos_pi(const Real& x) {
  static constexpr double kSeries[] = {1.0,
                                       -4.934802200544676,
                                       4.058712126416497,
                                       -1.335262768843447,
                                       0.23533063012953284,
                                       -0.025806888737002202,
                                       0.0019295562724817132,
                                       -0.00010456655338748738,
                                       4.149564353942586e-06};
  return polynomial(x * x, kSeries);
}

}  // namespace
}  // namespace fartail::detail
