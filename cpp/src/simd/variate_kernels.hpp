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

FARTAIL_INLINE Bits rotate_left(const Bits& x, int places) {
  return (x << places) | (x >> (64 - places));
}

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
  for (std::size_t i = 0; i < n; i += kGroup) store(out + i, log_of_normal(load(out + i)) * -2.0);
  for (std::size_t i = 0; i < n; i += kGroup) {
    const Real radius = sqrt(load(out + i));
    // The angle's size covers a half circle, and its sign picks the half.
    const Real angle = fma(load(out + i + kLanes), 2.0, -1.0);
    const Real turn = abs(angle) - 0.5;
    store(out + i, radius * sin_pi(turn));
    store(out + i + kLanes, with_sign_flipped_by(radius * cos_pi(turn), angle));
  }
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

/// Algorithm GS of Ahrens and Dieter (1974), in scalar code, from a candidate x (1 or more stands
/// for the tail).
double finish_small_gamma(RandomState& state, SpareUniforms& spare, double shape, double mass,
                          double x, double accept) {
  while (true) {
    if (x >= 1.0) {
      x = 1.0 - std::log(next_uniform(state, spare));
      if (accept <= std::exp((shape - 1.0) * std::log(x))) return x;
    } else if (accept <= 1.0 - x || accept <= std::exp(-x)) {
      return x;
    }
    const double log_x = std::log(mass * next_uniform(state, spare)) / shape;
    x = log_x < -708.0 ? 0.0 : std::exp(log_x < 0.0 ? log_x : 0.0);  // 0 as in vector_exp
    accept = next_uniform(state, spare);
  }
}

/// GS: x = (mass u)^(1 / shape) passes the squeeze in all but about 1.4 shape of the lanes.
void small_gammas(RandomState& state, double shape, double scale, std::size_t n, double* out) {
  constexpr double kAcceptStep = 0x1p-12;
  const double mass = 1.0 + shape * 0.36787944117144233;  // 1 + shape / e
  const double inverse_shape = shape < 1e-300 ? 1e300 : 1.0 / shape;
  alignas(64) double candidate[kChunk];
  alignas(64) double accept[kChunk];
  SpareUniforms spare{{}, 0};
  for (std::size_t done = 0; done < n; done += kChunk) {
    const std::size_t count = next_chunk(n - done);
    // The 12 bits that the uniform leaves over are the leading bits of the acceptance variate, and
    // nearly always settle the matter.
    with_random_words(state, count, [&](std::size_t i, const Bits& word) {
      store(candidate + i, uniform_of(word) * mass);
      store(accept + i, as_real((word << 52 >> 12) | kBitsOfOne) - 1.0);
    });
    for (std::size_t i = 0; i < count; i += kLanes) {
      store(candidate + i, log_of_normal(load(candidate + i)) * inverse_shape);
    }
    for (std::size_t i = 0; i < count; i += kLanes) {
      store(candidate + i, vector_exp(load(candidate + i)));
    }
    for (std::size_t first = 0; first < count; first += 64) {
      std::uint64_t unfinished = 0;
      for (std::size_t i = first; i < first + 64 && i < count; i += kLanes) {
        const Real x = load(candidate + i);
        store(out + done + i, x * scale);
        const std::uint64_t lanes = lanes_of((1.0 - kAcceptStep) - x <= load(accept + i));
        unfinished |= lanes << (i - first);
      }
      for (; unfinished != 0; unfinished &= unfinished - 1) {
        const std::size_t i = first + __builtin_ctzll(unfinished);
        const double level = accept[i] + kAcceptStep * next_uniform(state, spare);
        out[done + i] = scale * finish_small_gamma(state, spare, shape, mass, candidate[i], level);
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
