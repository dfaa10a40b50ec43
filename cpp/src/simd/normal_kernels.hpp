// The standard normal law on an interval, at any depth. Their contracts are in kernels.hpp.
// Q is the upper tail. The rational functions are least-squares fits. tools/fit_kernels.py checks
// each bound after "Fitted to", and makes fits as good, though not with these very digits.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector_math.hpp"

namespace fartail::detail {
namespace {

constexpr double kPeakDensity = 0.3989422804014327;
// An interval with width * max(1, |centre|) below this is expanded about its centre, because the
// difference of its two tails would lose two digits. The mass's series is exact to rounding there.
constexpr double kNarrow = 0.02;

/// Q(x) exp(x^2 / 2) for x >= 0, which is Mills's ratio over sqrt(2 pi). Fitted to 5e-16.
constexpr double kTailNumerator[] = {
    0.49999999999999983,   0.801437514034574,     0.6331781418035574,   0.3176991085264734,
    0.11062111733410399,   0.027632210710595528,  0.004955547870184495, 0.0006180932791974737,
    4.911030664808443e-05, 1.9286276413747632e-06};
constexpr double kTailDenominator[] = {1.0,
                                       2.4007595888719533,
                                       2.6818852937693007,
                                       1.840814812605918,
                                       0.8625669762451176,
                                       0.28946153297827637,
                                       0.0708033420698863,
                                       0.012544817690576368,
                                       0.0015541644425750222,
                                       0.00012310128321988198,
                                       4.8343525771048805e-06};

FARTAIL_FORMULA Real scaled_tail(const Real& x) {
  const Real y = min(x, 1e20);  // x^10 could overflow; from here on the function is c / x
  return polynomial(y, kTailNumerator) / (polynomial(y, kTailDenominator) * max(x * 1e-20, 1.0));
}

/// The x >= 0 with log Q(x) = log_p, as t less a rational function of t = sqrt(-2 log_p): the form
/// of Hastings (1955) and of Odeh and Evans (1974). Fitted to 2e-16 of max(x, 1).
FARTAIL_FORMULA Real tail_quantile(const Real& log_p) {
  static constexpr double kNumerator[] = {
      1.1774100225154747,    3.0134808572462948,     3.0861696206259177,   1.6522067718689106,
      0.5104195075727299,    0.09416729518650274,    0.010056967703701514, 0.0005711952162612868,
      1.532142298981343e-05, 1.6281772463414297e-07, 4.78183205284659e-10, 5.450959813069815e-14};
  static constexpr double kDenominator[] = {1.0,
                                            2.963407323837367,
                                            3.6127461849043367,
                                            2.3712905607961807,
                                            0.9245323832349146,
                                            0.2227953420953718,
                                            0.03311289801903354,
                                            0.0028881146476203603,
                                            0.00013521899249910362,
                                            3.004815446251862e-06,
                                            2.62263810772637e-08,
                                            6.005594907175968e-11};
  constexpr double kEndOfFit = 40.0;  // the least double has t = 38.6
  const Real t = sqrt(log_p * -2.0);
  const Real v = min(t, kEndOfFit) - kNumerator[0];  // t is sqrt(2 log 2) at the median
  const Real x = t - polynomial(v, kNumerator) / polynomial(v, kDenominator);
  if (all(t <= kEndOfFit)) return x;
  // x^2 = 2 log(scaled_tail(x)) - 2 log_p contracts by 1 / x^2 < 1e-3 a step, so four steps
  // take the start's relative error, which is under 1e-3, to rounding.
  Real far = max(x, 1.0);
  for (int step = 0; step < 4; ++step)
    far = sqrt(max(2.0 * (log_of_normal(scaled_tail(far)) - log_p), 1.0));
  return select(t <= kEndOfFit, x, far);
}

/// An interval (a, b), mirrored if need be so that b >= |a|. Masses are in units of exp(log_unit).
struct NormalInterval {
  FARTAIL_INLINE NormalInterval(IntervalArrays arrays, std::size_t i)
      : NormalInterval(load(arrays.low + i), load(arrays.high + i), load(arrays.width + i)) {}

  FARTAIL_INLINE NormalInterval(const Real& low, const Real& high, const Real& length)
      : width(length) {
    mirrored = low < -high;
    a = select(mirrored, -high, low);
    b = select(mirrored, -low, high);
    straddles = a < 0.0;
    const Real half_square = a * a * -0.5;
    log_unit = select(straddles, 0.0, half_square);
    density_a = any(straddles) ? vector_exp(select(straddles, half_square, 0.0)) : 1.0;
    tail_a = scaled_tail(abs(a)) * density_a;
    density_b = 0.0;
    tail_b = 0.0;
    narrow = false;
    if (any(b < HUGE_VAL)) {
      density_b = vector_exp(-0.5 * select(straddles, b * b, width * (a + b)));
      tail_b = scaled_tail(b) * density_b;
      narrow = width * max(centre(), 1.0) < kNarrow;
    }
    mass = select(straddles, 1.0 - (tail_a + tail_b), tail_a - tail_b);
  }

  FARTAIL_INLINE Real centre() const { return 0.5 * (a + b); }
  FARTAIL_INLINE Real unmirrored(const Real& x) const { return select(mirrored, -x, x); }

  FARTAIL_FORMULA Real log_mass() const {
    Real result = log_unit + vector_log(mass);
    // What the subtraction from 1 rounded away keeps the log of a mass near 1 accurate.
    if (any(straddles)) {
      result = result + select(straddles, ((1.0 - mass) - (tail_a + tail_b)) / mass, 0.0);
    }
    if (!any(narrow)) return result;
    // The density's Taylor series about the centre, integrated: its terms are Hermite polynomials.
    const Real h2 = width * width;
    const Real y = (centre() * width) * (centre() * width);
    const Real series =
        (y - h2) * (1.0 / 24) + (y * (y - 6.0 * h2) + 3.0 * h2 * h2) * (1.0 / 1920) +
        (y * y * (y - 15.0 * h2) + h2 * h2 * (45.0 * y - 15.0 * h2)) * (1.0 / 322560);
    const Real expanded =
        vector_log(width * (1.0 + series)) - 0.5 * centre() * centre() - 0.9189385332046728;
    return select(narrow, expanded, result);
  }

  Real width;
  Mask mirrored;
  Mask straddles;  // a < 0
  Mask narrow;
  Real a;
  Real b;
  Real log_unit;
  Real density_a;  // the density at a over kPeakDensity
  Real density_b;
  Real tail_a;  // Q(|a|)
  Real tail_b;
  Real mass;
};

void normal_log_masses(std::size_t n, IntervalArrays intervals, double* log_mass) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    store(log_mass + i, NormalInterval(intervals, i).log_mass());
  }
}

void truncated_moments(std::size_t n, IntervalArrays intervals, double* mean, double* variance) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    const NormalInterval at(intervals, i);
    const Real scale = kPeakDensity / at.mass;
    const Real first = (at.density_a - at.density_b) * scale;
    const Real ends = max(at.a, -1e300) * at.density_a - min(at.b, 1e300) * at.density_b;
    Real spread = 1.0 + ends * scale - first * first;
    // That cancels far out, where the law is nearly a truncated exponential. The whole tail's
    // variance is 1 / a^2 - 6 / a^4 + ..., hence the rate; from a = 50 on the rest is under 1e-5.
    const Real rate = at.a + 3.0 / at.a;
    const Real span = min(rate * at.width, 700.0);  // finite, so that span * decay is not NaN
    const Real decay = vector_exp(-span);
    const Real far = (1.0 - span * span * decay / ((1.0 - decay) * (1.0 - decay))) / (rate * rate);
    spread = select(50.0 < at.a, far, spread);
    const Real flat = at.width * at.width * (1.0 / 12);
    const Real tilt = at.centre() * at.centre() * flat;
    const Real near_centre = at.centre() * (1.0 - flat * (1.0 - 0.2 * tilt - 0.4 * flat));
    store(mean + i, at.unmirrored(select(at.narrow, near_centre, first)));
    store(variance + i, select(at.narrow, flat, min(max(spread, 0.0), 1.0)));
  }
}

/// The quantile of a narrow interval, over which the log density is nearly linear.
FARTAIL_FORMULA Real narrow_quantile(const NormalInterval& at, const Real& level) {
  const Real slope = at.centre() * at.width;
  const Real bend = at.width * at.width;
  const Real s = level - 0.5;
  const Real inner = 0.25 - s * s;
  const Real correction =
      slope * (0.5 + slope * (s * (1.0 / 3) + slope * (s * s * 0.25 - 1.0 / 48))) +
      bend * (s * (1.0 / 6) + slope * (s * s * (7.0 / 24) - 1.0 / 32));
  return at.a + at.width * (level - inner * correction);
}

void truncated_quantiles(std::size_t n, IntervalArrays intervals, const double* levels,
                         double* quantile, double* log_mass) {
  constexpr std::size_t kStage = 64;  // short loops in the first-level cache overlap better
  for (std::size_t first = 0; first < n; first += kStage) {
    const std::size_t count = n - first < kStage ? n - first : kStage;
    alignas(64) double tail[kStage];
    alignas(64) double log_unit[kStage];
    alignas(64) double sign[kStage];
    bool any_narrow = false;
    for (std::size_t k = 0, i = first; k < count; k += kLanes, i += kLanes) {
      const NormalInterval at(intervals, i);
      const Real level = load(levels + i);
      // Mirroring the level too keeps the map continuous, as quasi-random points need.
      const Real above = fma(select(at.mirrored, level, 1.0 - level), at.mass, at.tail_b);
      const Real below = fma(select(at.mirrored, 1.0 - level, level), at.mass, at.tail_a);
      const Mask negative = at.straddles & (below < above);
      store(tail + k, select(negative, below, above));
      store(log_unit + k, at.log_unit);
      store(sign + k, at.unmirrored(select(negative, -1.0, 1.0)));
      store(log_mass + i, at.log_mass());
      any_narrow = any_narrow || any(at.narrow);
    }
    for (std::size_t k = 0; k < count; k += kLanes) {
      store(tail + k, load(log_unit + k) + log_of_normal(max(load(tail + k), 0x1p-1022)));
    }
    for (std::size_t k = 0; k < count; k += kLanes) {
      store(quantile + first + k, load(sign + k) * tail_quantile(load(tail + k)));
    }
    for (std::size_t i = first; any_narrow && i < first + count; i += kLanes) {
      const NormalInterval at(intervals, i);
      const Real level = select(at.mirrored, 1.0 - load(levels + i), load(levels + i));
      store(quantile + i,
            select(at.narrow, at.unmirrored(narrow_quantile(at, level)), load(quantile + i)));
    }
  }
}

void normal_quantiles(std::size_t n, const double* levels, double* out) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real level = load(levels + i);
    store(out + i, with_sign_flipped_by(-log_of_normal(min(level, 1.0 - level)), level - 0.5));
  }
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real signed_log = load(out + i);
    store(out + i, with_sign_flipped_by(tail_quantile(-abs(signed_log)), signed_log));
  }
}

}  // namespace
}  // namespace fartail::detail
