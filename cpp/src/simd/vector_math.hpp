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
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> with_sign_flipped_by(const Reals<Parts>& x, const Reals<Parts>& sign) {
  return as_real(as_bits(x) ^ (as_bits(sign) & 0x8000000000000000));
}

/// c[0] + c[1] x + ..., as two Horner chains in x^2 that run side by side.
template <std::size_t Parts, std::size_t N>
FARTAIL_INLINE Reals<Parts> polynomial(const Reals<Parts>& x, const double (&c)[N]) {
  const auto square = x * x;
  Reals<Parts> last(c[N - 1]);
  Reals<Parts> other(c[N - 2]);
  FARTAIL_UNROLL
  for (std::size_t k = 2; k < N; k += 2) {
    last = fma(last, square, c[N - 1 - k]);
    if (k + 1 < N) other = fma(other, square, c[N - 2 - k]);
  }
  return N % 2 == 0 ? fma(last, x, other) : fma(other, x, last);
}

/// exp(x) - 1 for |x| <= log(2) / 2. Fitted to 5e-17.
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> expm1_of_small(const Reals<Parts>& x) {
  static constexpr double kSeries[] = {0.5000000000000001,     0.16666666666666669,
                                       0.04166666666662413,    0.008333333333330062,
                                       0.0013888888917213717,  0.00019841269863053618,
                                       2.4801521295954376e-05, 2.7557268459997064e-06,
                                       2.7620088445409746e-07, 2.510038549551032e-08};
  return fma(x * x, polynomial(x, kSeries), x);
}

#ifdef __AVX512F__
/// The entries that the last four bits of `index` name. Two registers hold the table.
template <std::size_t Parts>
FARTAIL_LIFT(Reals<Parts>, look_up(const double (&table)[16], const Words<Parts>& index),
             _mm512_permutex2var_pd(_mm512_loadu_pd(table), index.parts[p],
                                    _mm512_loadu_pd(table + 8)))

/// exp(x) = 2^(k / 16) exp(r), with the powers from a table (Tang 1989). Fitted to 2e-16.
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> exp_by_table(const Reals<Parts>& x) {
  static constexpr double kPowers[] = {1.0,
                                       1.0442737824274138,
                                       1.0905077326652577,
                                       1.1387886347566916,
                                       1.189207115002721,
                                       1.241857812073484,
                                       1.2968395546510096,
                                       1.3542555469368927,
                                       1.4142135623730951,
                                       1.4768261459394993,
                                       1.5422108254079407,
                                       1.6104903319492543,
                                       1.681792830507429,
                                       1.7562521603732995,
                                       1.8340080864093424,
                                       1.9152065613971474};
  static constexpr double kSeries[] = {0.5, 0.16666666665301144, 0.041666666664959766,
                                       0.008333449724528355, 0.0013889034377693012};
  constexpr double kRounder = 0x1.8p48;  // adding it leaves k in the low bits
  const auto rounded = fma(x, 1.4426950408889634, kRounder);
  const auto exponent = rounded - kRounder;
  const auto r = fma(exponent, -kLog2Low, fma(exponent, -kLog2High, x));
  auto power = look_up(kPowers, as_bits(rounded));
  power = fma(fma(r * r, polynomial(r, kSeries), r), power, power);
  FARTAIL_EACH_PART power.parts[p] =
      _mm512_maskz_scalef_pd(_mm512_cmp_pd_mask(x.parts[p], Register(-708.05), _CMP_NLT_UQ),
                             power.parts[p], exponent.parts[p]);
  return power;
}
#endif

/// exp(x) for any x but NaN. It is 0 below -708.05, so no subnormal slows the caller down.
template <std::size_t Parts>
FARTAIL_FORMULA Reals<Parts> vector_exp(Reals<Parts> x) {
#ifdef __AVX512F__
  return exp_by_table(min(x, 710.0));
#else
  // Adding this rounds to an integer k and leaves the exponent field of 2^(k - 1) in the low bits.
  constexpr double kRounder = 0x1.8p52 + 1022;
  x = min(max(x, -708.4), 710.0);  // these give 0 and inf, and keep k within the exponent field
  const auto rounded = fma(x, 1.4426950408889634, kRounder);
  const auto k = rounded - kRounder;
  const auto r = fma(k, -kLog2Low, fma(k, -kLog2High, x));
  return fma(expm1_of_small(r), 2.0, 2.0) * as_real(as_bits(rounded) << 52);
#endif
}

#ifdef __AVX512F__
/// log(x) = k log(2) + log(c) + log(1 + r), with c from a table (Tang 1990). Fitted to 3e-17.
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> log_by_table(const Reals<Parts>& x) {
  static constexpr double kInverses[] = {1.3909681284637976, 1.333757304123453,
                                         1.2801791127782955, 1.2312131695489081,
                                         1.1853048513203837, 1.143392819644656,
                                         1.102962785108513,  1.0671590243842046,
                                         1.0325175053051243, 1.0,
                                         0.9408232397760097, 0.8886960526146654,
                                         0.8419791731685184, 0.800114849294571,
                                         0.7618542610898387, 0.7276027884145956};
  static constexpr double kLogs[] = {-0.33000000000001245, -0.2880000000000513,
                                     -0.24700000000001998, -0.20800000000003283,
                                     -0.1700000000000153,  -0.13400000000000806,
                                     -0.09800000000000485, -0.06500000000001124,
                                     -0.03200000000000571, 0.0,
                                     0.061000000000000054, 0.1179999999999459,
                                     0.17199999999997798,  0.22299999999997897,
                                     0.2719999999999985,   0.31799999999999984};
  static constexpr double kSeries[] = {
      -0.4999999999999993, 0.3333333333333327,  -0.2500000000233344, 0.20000000002121363,
      -0.1666665472347668, 0.14285703428024002, -0.1251955704187826, 0.11128890546403562};
  // x / 2^k lies between this and its double. One c is then 1, so nothing cancels there.
  constexpr std::uint64_t kBitsOfLeast = 0x3fe6800000000000;
  const auto moved = as_bits(x) - kBitsOfLeast;
  const auto index = moved >> 48;
  Reals<Parts> k;
  FARTAIL_EACH_PART k.parts[p] = _mm512_cvtepi64_pd(_mm512_srai_epi64(moved.parts[p], 52));
  const auto reduced = as_real(as_bits(x) - (moved & 0xfff0000000000000));
  const auto r = fma(reduced, look_up(kInverses, index), -1.0);
  return fma(k, kLog2High, look_up(kLogs, index)) +
         fma(r * r, polynomial(r, kSeries), fma(k, kLog2Low, r));
}
#endif

/// log(x) for finite x >= 2^-1022. Fitted to 5e-18.
template <std::size_t Parts>
FARTAIL_FORMULA Reals<Parts> log_of_normal(const Reals<Parts>& x) {
#ifdef __AVX512F__
  return log_by_table(x);
#else
  static constexpr double kSeries[] = {
      0.666666666666667,   0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
      0.18182889455674947, 0.15331710618210773, 0.14616585424888623};
  constexpr std::uint64_t kBitsOfRootHalf = 0x3fe6a09e667f3bcd;
  // x = 2^k (1 + f) with 1 + f in [sqrt(1/2), sqrt(2)), and log(1 + f) = 2 atanh(s).
  const auto moved = as_bits(x) + (kBitsOfOne - kBitsOfRootHalf);
  const auto k = as_real((moved >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
  const auto f = as_real((moved & 0x000fffffffffffff) + kBitsOfRootHalf) - 1.0;
  const auto s = f / (f + 2.0);
  const auto z = s * s;
  const auto log1p = fma(s, fma(z, polynomial(z, kSeries), -f), f);
  return fma(k, kLog2High, fma(k, kLog2Low, log1p));
#endif
}

/// log(x) for any x.
template <std::size_t Parts>
FARTAIL_FORMULA Reals<Parts> vector_log(const Reals<Parts>& x) {
  if (all((0x1p-1022 <= x) & (x < HUGE_VAL))) return log_of_normal(x);
  const auto subnormal = x < 0x1p-1022;
  Reals<Parts> result = log_of_normal(select(subnormal, x * 0x1p64, x));
  result = result - select(subnormal, 64 * (kLog2High + kLog2Low), 0.0);
  result = select(x < HUGE_VAL, result, x);
  result = select(x == 0.0, -HUGE_VAL, result);
  return select(x < 0.0, kQuietNaN, result);
}

/// sqrt(x) to two ulps, for finite x that is 0 or at least 2^-1022. A lesser x has a lesser root.
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> quick_sqrt(const Reals<Parts>& x) {
#ifdef __AVX512F__
  // The instruction takes 31 cycles. From a guess y of 14 bits, the root is x y (1 + e)^(-1/2) with
  // e = x y^2 - 1, and the binomial series leaves out 0.27 e^4 < 2^-53.
  Reals<Parts> guess = max(x, 0x1p-1022);
  FARTAIL_EACH_PART guess.parts[p] = _mm512_rsqrt14_pd(guess.parts[p]);
  const auto root = x * guess;
  const auto e = fma(root, guess, -1.0);
  return fma(root * e, fma(fma(e, -0.3125, 0.375), e, -0.5), root);
#else
  return sqrt(x);
#endif
}

/// sin(pi x) for |x| <= 1/2. Fitted to 4e-17.
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> sin_pi(const Reals<Parts>& x) {
  static constexpr double kSeries[] = {
      3.141592653589793,     -5.167712780049969,      2.5501640398773007,
      -0.5992645293189447,   0.0821458865731029,      -0.007370430505916944,
      0.0004662998161898394, -2.1903497074626018e-05, 7.697826768224191e-07};
  return x * polynomial(x * x, kSeries);
}

/// cos(pi x) for |x| <= 1/2. Fitted to 1e-16 in absolute terms.
template <std::size_t Parts>
FARTAIL_INLINE Reals<Parts> cos_pi(const Reals<Parts>& x) {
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
