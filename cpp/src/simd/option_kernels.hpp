// Options on the exponential of a random number. Their contracts are in kernels.hpp.
#pragma once

#include "simd/normal_kernels.hpp"

namespace fartail::detail {
namespace {

void discount_legs(std::size_t n, const OptionTerms<const double*>& terms, double latest,
                   double fastest, const OptionLegs<double*>& legs) {
  // Each stage keeps few values at once, which then stay in registers.
  const auto discount = [n, t = terms.maturity](const double* amount, const double* rate,
                                                double* out) {
    over_lanes(n, [=](auto lanes) {
      lanes.set(out, lanes.of(amount) * vector_exp(-lanes.of(rate) * lanes.of(t)));
    });
  };
  discount(terms.spot, terms.dividend, legs.asset);
  discount(terms.strike, terms.rate, legs.cash);
  over_lanes(n, [=](auto lanes) {
    const auto spot = lanes.of(terms.spot);
    const auto strike = lanes.of(terms.strike);
    // The log of the ratio keeps more digits than a difference of logs, unless it overflows.
    const auto ratio = spot / strike;
    auto log_ratio = log_of_normal(ratio);
    if (const auto is_near = (1e-300 < ratio) & (ratio < 1e300); !all(is_near))
      log_ratio = select(is_near, log_ratio, vector_log(spot) - vector_log(strike));
    lanes.set(legs.moneyness, log_ratio);
  });
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real t = load(terms.maturity + i);
    const Real rate = load(terms.rate + i);
    const Real dividend = load(terms.dividend + i);
    const Real sign = load(terms.sign + i);
    const Real asset = load(legs.asset + i);
    const Real cash = load(legs.cash + i);
    const Mask is_valid = (0.0 <= t) & (t <= latest) & (abs(rate) <= fastest) &
                          (abs(dividend) <= fastest) & (abs(sign) == 1.0) & (0.0 < asset) &
                          (asset < HUGE_VAL) & (0.0 < cash) & (cash < HUGE_VAL);
    const Real moneyness = select(is_valid, fma(rate - dividend, t, load(legs.moneyness + i)), 0.0);
    store(legs.asset + i, select(is_valid, asset, 1.0));
    store(legs.cash + i, select(is_valid, cash, 1.0));
    store(legs.moneyness + i, moneyness);
    store(legs.distance + i, abs(moneyness));
    store(legs.intrinsic + i, select(is_valid, max(sign * (asset - cash), 0.0), kQuietNaN));
  }
}

/// A polynomial at a, and its divided difference between a and b.
template <std::size_t Parts>
struct Secant {
  template <std::size_t N>
  FARTAIL_INLINE Secant(const Reals<Parts>& a, const Reals<Parts>& b, const double (&c)[N])
      : value(c[N - 1]), slope(0.0) {
    FARTAIL_UNROLL
    for (std::size_t k = 2; k <= N; ++k) {
      slope = fma(slope, b, value);
      value = fma(value, a, c[N - k]);
    }
  }

  Reals<Parts> value;
  Reals<Parts> slope;
};

/// With near and far = distance / deviation -+ deviation / 2, the time value is
/// exp(-near^2 / 2) (scaled_tail(near) - scaled_tail(far)). That difference is taken in the
/// coefficients of the rational function, so nothing cancels however small the deviation is.
template <std::size_t Parts>
struct TimeValue {
  FARTAIL_FORMULA TimeValue(const Reals<Parts>& distance, const Reals<Parts>& deviation) {
    constexpr double kFarthest = 1e12;  // the product of two denominators stays a double
    const auto ratio = distance / max(deviation, 1e-300);
    const auto near = ratio - 0.5 * deviation;
    const auto is_wide = near < 0.0;
    const auto a = min(abs(near), kFarthest);
    const auto width = min(select(is_wide, 2.0 * ratio, deviation), kFarthest);
    const Secant<Parts> above(a, a + width, kTailNumerator);
    const Secant<Parts> below(a, a + width, kTailDenominator);
    amount = width * (above.value * below.slope - above.slope * below.value) /
             (below.value * fma(width, below.slope, below.value));
    const auto exponent = -0.5 * near * near;
    log_unit = select(is_wide, 0.0, exponent);
    density = kPeakDensity;
    if (!any(is_wide)) return;
    // There the mass between -a and a comes on top, in parts that are all positive.
    const auto scale = vector_exp(exponent);
    const auto rest = select(-0.34 < exponent, -expm1_of_small(exponent), 1.0 - scale);
    // Q(a) exp(a^2 / 2) is 1 / 2 less this over twice the denominator.
    constexpr std::size_t kDegree = sizeof(kTailNumerator) / sizeof(double);
    Reals<Parts> inner = kTailDenominator[kDegree];
    FARTAIL_UNROLL
    for (std::size_t k = kDegree - 1; k > 0; --k)
      inner = fma(inner, a, kTailDenominator[k] - 2.0 * kTailNumerator[k]);
    inner = inner * a;
    amount = select(is_wide, fma(scale, amount + inner / below.value, rest), amount);
    density = select(is_wide, kPeakDensity * scale, density);
  }

  Reals<Parts> log_unit;
  Reals<Parts> amount;
  /// The derivative in the deviation, in the same unit.
  Reals<Parts> density;
};

void time_values(std::size_t n, const double* distance, const double* deviation, double* log_unit,
                 double* amount) {
  over_lanes(n, [=](auto lanes) {
    const TimeValue found(lanes.of(distance), lanes.of(deviation));
    lanes.set(log_unit, found.log_unit);
    lanes.set(amount, found.amount);
  });
}

// The log of the time value is concave in the log of the deviation, so Newton's method rises to the
// root from any lower bound. Each lane stops on its own, and so does not depend on its neighbours.
void implied_deviations(std::size_t n, const double* distance, const double* log_value,
                        double* deviation, double* elasticity) {
  // The error after a step is about its square. Only rounding keeps a lane going for long.
  constexpr double kLastStep = 1e-8;
  constexpr int kMostSteps = 50;
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real x = load(distance + i);
    const Real target = load(log_value + i);
    const Real value = vector_exp(target);
    // The value is below the normal's tail beyond `near`, and below its peak times the deviation.
    const Mask is_small = value < 0.5;
    const Real depth =
        tail_quantile(select(is_small, target, log_of_normal(max(1.0 - value, 0x1p-54))));
    const Real both = depth + sqrt(fma(depth, depth, 2.0 * x));
    Real s = max(select(is_small, 2.0 * x / max(both, 1e-300), both), value / kPeakDensity);
    Real slope = 1.0;
    Mask is_open = 0.0 < s;
    for (int step = 0; step < kMostSteps && any(is_open); ++step) {
      const TimeValue at(x, s);
      slope = select(is_open, s * at.density / at.amount, slope);
      const Real gap = target - at.log_unit - vector_log(at.amount);
      const Real move = min(max(gap / max(slope, 1e-300), -1.0), 1.0);
      s = select(is_open, s * vector_exp(move), s);
      is_open = is_open & (kLastStep < abs(move));
    }
    store(deviation + i, s);
    store(elasticity + i, slope);
  }
}

void add_contour_terms(std::size_t n, const double* log_strikes, const ContourNodes& nodes,
                       double* totals, std::size_t stride) {
  constexpr double kRounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
  constexpr double kMostHalfTurns = 0x1p50;
  for (std::size_t j = 0; j < nodes.count; ++j) {
    const ContourNode& node = nodes.nodes[j];
    const double* factors = nodes.factors + 2 * j * nodes.entries;
    for (std::size_t i = 0; i < n; i += kLanes) {
      const Real k = load(log_strikes + i);
      const Real phase = fma(k, -node.offset[1], node.exponent[1]) * 0.3183098861837907;
      const Real half_turns = min(max(phase, -kMostHalfTurns), kMostHalfTurns);
      const Real rounded = half_turns + kRounder;
      const Real part = half_turns - (rounded - kRounder);
      const Real size = with_sign_flipped_by(vector_exp(fma(k, -node.offset[0], node.exponent[0])),
                                             as_real(as_bits(rounded) << 63));
      const Real x = size * cos_pi(part);
      const Real y = size * sin_pi(part);
      const Real noise = min(fma(abs(k), node.noise[1], node.noise[0]), 1.0);
      double* total = totals + i;
      for (std::size_t e = 0; e < nodes.entries; ++e, total += 3 * stride) {
        const Real imag = fma(x, factors[2 * e + 1], y * factors[2 * e]);
        const Real real = fma(x, factors[2 * e], y * -factors[2 * e + 1]);
        const Real both = fma(abs(real), node.real_share, abs(imag));
        store(total, load(total) + imag);
        store(total + stride, load(total + stride) + both);
        store(total + 2 * stride, fma(noise, both, load(total + 2 * stride)));
      }
    }
  }
}

}  // namespace
}  // namespace fartail::detail
