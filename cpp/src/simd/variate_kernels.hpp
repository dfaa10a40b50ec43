// Kernels that draw random variates. Their contracts are in kernels.hpp. Each stage is a short
// loop over a chunk in the first-level cache, which keeps more operations in flight than one long
// loop does.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector_math.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kChunk = 256;  // 2 kB an array

FARTAIL_INLINE std::size_t next_chunk(std::size_t left) { return left < kChunk ? left : kChunk; }

/// Calls use(i, words) with fresh random words for i = 0, kLanes, ... below n: xoshiro256++
/// (Blackman and Vigna 2021), whose shifts and rotations these are.
template <class Use>
FARTAIL_INLINE void with_random_words(RandomState& state, std::size_t n, const Use& use) {
  Bits s0 = load(state.words[0]);
  Bits s1 = load(state.words[1]);
  Bits s2 = load(state.words[2]);
  Bits s3 = load(state.words[3]);
  for (std::size_t i = 0; i < n; i += kLanes) {
    use(i, rotate_left(s0 + s3, 23) + s0);
    const Bits carry = s1 << 17;
    s2 = s2 ^ s0;
    s3 = s3 ^ s1;
    s1 = s1 ^ s2;
    s0 = s0 ^ s3;
    s2 = s2 ^ carry;
    s3 = rotate_left(s3, 45);
  }
  store(state.words[0], s0);
  store(state.words[1], s1);
  store(state.words[2], s2);
  store(state.words[3], s3);
}

/// The uniform made from the top 52 bits of a word.
FARTAIL_INLINE Real uniform_of(const Bits& word) {
  return as_real((word >> 12) | kBitsOfOne) - (1.0 - 0x1p-53);
}

void uniforms(RandomState& state, std::size_t n, double* out) {
  with_random_words(state, n,
                    [out](std::size_t i, const Bits& word) { store(out + i, uniform_of(word)); });
}

/// Box and Muller (1958). Each group of 16 uniforms holds 8 radii and then 8 angles.
void normals(RandomState& state, std::size_t n, double* out) {
  constexpr std::size_t kGroup = 2 * kLanes;
  uniforms(state, (n + kGroup - 1) / kGroup * kGroup, out);
  over_lanes<kGroup>(n, [=](auto lanes) { lanes.set(out, log_of_normal(lanes.of(out)) * -2.0); });
  over_lanes<kGroup>(n, [=](auto lanes) {
    const auto radius = quick_sqrt(lanes.of(out));
    // The angle's size covers a half circle, and its sign picks the half.
    const auto angle = fma(lanes.of(out + kLanes), 2.0, -1.0);
    const auto turn = abs(angle) - 0.5;
    lanes.set(out, radius * sin_pi(turn));
    lanes.set(out + kLanes, with_sign_flipped_by(radius * cos_pi(turn), angle));
  });
}

/// Uniforms one at a time, for the few lanes that vector code leaves unfinished.
struct SpareUniforms {
  double values[kLanes];
  std::size_t left;
};

FARTAIL_INLINE double next_uniform(RandomState& state, SpareUniforms& spare) {
  if (spare.left == 0) {
    uniforms(state, kLanes, spare.values);
    spare.left = kLanes;
  }
  return spare.values[--spare.left];
}

// The 12 bits that a uniform leaves over are the leading bits of an acceptance variate, and nearly
// always settle the matter.
constexpr double kAcceptStep = 0x1p-12;

/// The candidates (mass u)^(1 / shape) of algorithm GS, where 1 or more stands for the tail; and 1
/// plus the leading bits of their acceptance variates.
void gamma_candidates(RandomState& state, double shape, std::size_t n, double* candidate,
                      double* accept) {
  const double mass = 1.0 + shape * 0.36787944117144233;  // 1 + shape / e
  const double inverse_shape = shape < 1e-300 ? 1e300 : 1.0 / shape;
  with_random_words(state, n, [=](std::size_t i, const Bits& word) {
    store(candidate + i, uniform_of(word) * mass);
    store(accept + i, as_real((word << 52 >> 12) | kBitsOfOne));
  });
  over_lanes(n, [=](auto lanes) {
    lanes.set(candidate, log_of_normal(lanes.of(candidate)) * inverse_shape);
  });
  over_lanes(n, [=](auto lanes) { lanes.set(candidate, vector_exp(lanes.of(candidate))); });
}

/// The variate that a candidate gives, or -1 if it is rejected.
FARTAIL_INLINE double judged_gamma(RandomState& state, SpareUniforms& spare, double shape, double x,
                                   double accept) {
  if (x + accept < 2.0 - kAcceptStep) return x;
  const double level = (accept - 1.0) + kAcceptStep * next_uniform(state, spare);
  // The Taylor series of exp(-x) lies above it after three terms, and below it after four.
  if (x < 1.0) {
    const double above = 1.0 - x * (1.0 - 0.5 * x);
    return level <= above && (level <= above - x * x * x / 6 || level <= std::exp(-x)) ? x : -1.0;
  }
  x = 1.0 - std::log(next_uniform(state, spare));
  // Bernoulli's inequality puts x^shape below 1 + shape (x - 1).
  if (level * x > 1.0 + shape * (x - 1.0)) return -1.0;
  return level * x <= 1.0 || level * x <= std::pow(x, shape) ? x : -1.0;
}

/// Algorithm GS of Ahrens and Dieter (1974). All but about 1.4 shape of the candidates pass its
/// squeeze, accept <= 1 - x. One that is rejected gives way to a spare one.
void small_gammas(RandomState& state, double shape, double scale, std::size_t n, double* out) {
  alignas(64) double candidate[kChunk + kLanes];
  alignas(64) double accept[kChunk + kLanes];
  SpareUniforms spare{{}, 0};
  for (std::size_t done = 0; done < n; done += kChunk, out += kChunk) {
    const std::size_t count = (next_chunk(n - done) + kLanes - 1) / kLanes * kLanes;
    // Spares cost least beside the others, so they come along where a rejection is due.
    std::size_t spares = shape * count < 1.0 ? 0 : kLanes;
    gamma_candidates(state, shape, count + spares, candidate, accept);
    for (std::size_t first = 0; first < count; first += 64) {
      std::uint64_t unfinished = 0;
      over_lanes(count - first < 64 ? count - first : 64, [&](auto lanes) {
        const auto x = lanes.of(candidate + first);
        lanes.set(out + first, x * scale);
        unfinished |= lanes_of(2.0 - kAcceptStep <= x + lanes.of(accept + first)) << lanes.first;
      });
      for (; unfinished != 0; unfinished &= unfinished - 1) {
        const std::size_t i = first + trailing_zeros(unfinished);
        double x = judged_gamma(state, spare, shape, candidate[i], accept[i]);
        while (x < 0.0) {
          if (spares == 0) {
            gamma_candidates(state, shape, kLanes, candidate + count, accept + count);
            spares = kLanes;
          }
          --spares;
          x = judged_gamma(state, spare, shape, candidate[count + spares], accept[count + spares]);
        }
        out[i] = x * scale;
      }
    }
  }
}

/// Marsaglia and Tsang (2000), for shape >= 1.
void large_gammas(RandomState& state, double shape, double scale, std::size_t n, double* out) {
  const double d = shape - 1.0 / 3.0;
  const double c = 1.0 / (3.0 * std::sqrt(d));
  alignas(64) double candidate[kChunk];
  alignas(64) double accept[kChunk];
  for (std::size_t done = 0; done < n;) {
    const std::size_t count = next_chunk((n - done + kPadding - 1) / kPadding * kPadding);
    normals(state, count, candidate);
    uniforms(state, count, accept);
    for (std::size_t i = 0; i < count; i += kLanes) {
      store(accept + i, log_of_normal(load(accept + i)));
    }
    for (std::size_t i = 0; i < count; i += kLanes) {
      const Real t = load(candidate + i) * c;
      const Real root = 1.0 + t;
      // The log acceptance is 3 d (log(1 + t) - t + t^2/2 - t^3/3). That cancels for small t, where
      // d may be huge, so its series takes over there. Beyond 1e-3, d is under 1e7, and so the
      // log's rounding costs under 1e-8.
      const Real cubic = t * fma(t, fma(t, 1.0 / 3.0, -0.5), 1.0);
      const Real series = (t * t) * (t * t) * fma(t, 0.2, -0.25);
      const Real remainder =
          select(abs(t) < 1e-3, series, log_of_normal(max(root, 1e-300)) - cubic);
      const Mask accepted = load(accept + i) < remainder * (3.0 * d);
      store(candidate + i, select(accepted, root * root * root, -1.0));
    }
    for (std::size_t i = 0; i < count && done < n; ++i) {
      out[done] = candidate[i] * (d * scale);
      done += candidate[i] > 0.0 ? 1 : 0;
    }
  }
}

void gammas(RandomState& state, double shape, double scale, std::size_t n, double* out) {
  if (shape >= 1.0) {
    large_gammas(state, shape, scale, n, out);
  } else if (shape <= 0.1) {
    small_gammas(state, shape, scale, n, out);
  } else {
    // Over one lane in eight would miss the squeeze of GS and run in scalar code.
    // Gamma(a) = Gamma(a + 1) U^(1/a) instead (Stuart 1962).
    large_gammas(state, shape + 1.0, scale, n, out);
    alignas(64) double power[kChunk];
    for (std::size_t done = 0; done < n; done += kChunk) {
      const std::size_t count = next_chunk(n - done);
      uniforms(state, count, power);
      for (std::size_t i = 0; i < count; i += kLanes) {
        store(power + i, log_of_normal(load(power + i)) * (1.0 / shape));
      }
      for (std::size_t i = 0; i < count; i += kLanes) {
        store(out + done + i, load(out + done + i) * vector_exp(load(power + i)));
      }
    }
  }
}

/// Michael, Schucany and Haas (1976), with the smaller root written so that nothing cancels.
void inverse_gaussians(RandomState& state, double inverse_mean, double root_shape, std::size_t n,
                       double* out) {
  const double normal_scale = 0.7071067811865476 / root_shape;
  alignas(64) double choice[kChunk];
  normals(state, n, out);
  for (std::size_t done = 0; done < n; done += kChunk) {
    const std::size_t count = next_chunk(n - done);
    uniforms(state, count, choice);
    for (std::size_t i = 0; i < count; i += kLanes) {
      const Real z = abs(load(out + done + i)) * normal_scale;
      const Real inverse_root = fma(z, z + sqrt(fma(z, z, 2.0 * inverse_mean)), inverse_mean);
      const Real ratio = inverse_mean / inverse_root;
      const Mask smaller = load(choice + i) * (1.0 + ratio) <= 1.0;
      store(out + done + i, 1.0 / select(smaller, inverse_root, ratio * inverse_mean));
    }
  }
}

}  // namespace
}  // namespace fartail::detail
