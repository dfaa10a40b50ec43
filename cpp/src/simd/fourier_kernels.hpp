// Kernels for convolutions on a grid. Their contracts are in kernels.hpp.
#pragma once

#include "simd/pack.hpp"

namespace fartail::detail {
namespace {

void multiply_complex(std::size_t n, ComplexArrays<const double> factors, double real_scale,
                      double imag_scale, ComplexArrays<double> values) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real a = load(factors.real + i) * real_scale;
    const Real b = load(factors.imag + i) * imag_scale;
    const Real x = load(values.real + i);
    const Real y = load(values.imag + i);
    store(values.real + i, a * x - b * y);
    store(values.imag + i, fma(a, y, b * x));
  }
}

struct ComplexLanes {
  Real x;
  Real y;
};

/// With the root c + i s: by decimation in frequency forwards (Gentleman and Sande 1966), and in
/// time backwards (Cooley and Tukey 1965), so that a convolution needs no reordering.
template <bool Inverse>
FARTAIL_INLINE void butterfly(const Real& c, const Real& s, ComplexLanes& a, ComplexLanes& b) {
  const Real x = Inverse ? fma(c, b.x, s * b.y) : b.x;
  const Real y = Inverse ? c * b.y - s * b.x : b.y;
  const Real u = a.x - x;
  const Real v = a.y - y;
  a = {a.x + x, a.y + y};
  b = {Inverse ? u : c * u - s * v, Inverse ? v : fma(c, v, s * u)};
}

/// The butterflies between rows that are `gap` apart, and if `Twice` those at twice that gap too,
/// which halves the trips to memory.
template <bool Inverse, bool Twice>
void butterfly_pass(std::size_t rows, std::size_t width, std::size_t gap,
                    ComplexArrays<const double> roots, ComplexArrays<double> values) {
  constexpr std::size_t kRadix = Twice ? 4 : 2;
  const std::size_t stride = rows / (2 * gap);
  const std::size_t apart = gap * width;
  for (std::size_t block = 0; block < rows * width; block += kRadix * apart) {
    for (std::size_t j = 0; j < gap; ++j) {
      const Real c = roots.real[j * stride];
      const Real s = roots.imag[j * stride];
      const Real wide_c = roots.real[j * stride / 2];
      const Real wide_s = roots.imag[j * stride / 2];
      for (std::size_t i = block + j * width; i < block + (j + 1) * width; i += kLanes) {
        ComplexLanes z[4];
        _Pragma("GCC unroll 4") for (std::size_t r = 0; r < kRadix; ++r) {
          z[r] = {load(values.real + i + r * apart), load(values.imag + i + r * apart)};
        }
        if (Inverse || !Twice) butterfly<Inverse>(c, s, z[0], z[1]);
        if (Inverse && Twice) butterfly<Inverse>(c, s, z[2], z[3]);
        if (Twice) butterfly<Inverse>(wide_c, wide_s, z[0], z[2]);
        if (Twice) butterfly<Inverse>(wide_s, -wide_c, z[1], z[3]);
        if (!Inverse && Twice) butterfly<Inverse>(c, s, z[0], z[1]);
        if (!Inverse && Twice) butterfly<Inverse>(c, s, z[2], z[3]);
        _Pragma("GCC unroll 4") for (std::size_t r = 0; r < kRadix; ++r) {
          store(values.real + i + r * apart, z[r].x);
          store(values.imag + i + r * apart, z[r].y);
        }
      }
    }
  }
}

void transform_columns(std::size_t rows, std::size_t width, ComplexArrays<const double> roots,
                       bool inverse, ComplexArrays<double> values) {
  std::size_t paired = 1;  // the gaps below this go two at a time
  while (4 * paired <= rows) paired *= 4;
  if (inverse) {
    for (std::size_t gap = 1; gap < paired; gap *= 4)
      butterfly_pass<true, true>(rows, width, gap, roots, values);
    if (paired < rows) butterfly_pass<true, false>(rows, width, paired, roots, values);
    return;
  }
  if (paired < rows) butterfly_pass<false, false>(rows, width, paired, roots, values);
  for (std::size_t gap = paired / 4; gap > 0; gap /= 4)
    butterfly_pass<false, true>(rows, width, gap, roots, values);
}

void interpolate_cubic(std::size_t n, const double* positions, const double* table,
                       std::size_t length, double* out) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    constexpr double kRounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
    const Real position = load(positions + i);
    const Real shifted = min(max(position - 0.5, 1.0), length - 3.0) + kRounder;
    const Real t = position - (shifted - kRounder);
    std::uint64_t node[kLanes];
    store(node, as_bits(shifted - 1.0) & 0xffffffff);
    const Real before = gather(table, node);
    const Real left = gather(table + 1, node);
    const Real right = gather(table + 2, node);
    const Real after = gather(table + 3, node);
    const Real bend =
        (2.0 - t) * (before - 2.0 * left + right) + (1.0 + t) * (left - 2.0 * right + after);
    store(out + i, fma(t, right - left - (1.0 - t) * (1.0 / 6) * bend, left));
  }
}

void spline_shares(std::size_t n, const double* positions, const double* masses, double* out,
                   std::size_t stride) {
  constexpr double kRounder = 0x1.8p52;  // adding it rounds to a whole number
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real position = load(positions + i);
    const Real nearest = (position + kRounder) - kRounder;
    const Real cell = select(position < nearest, nearest - 1.0, nearest);
    const Real mass = load(masses + i) * (1.0 / 120);
    store(out + 6 * stride + i, cell);
    // The pieces on the left mirror those on the right.
    for (std::size_t side = 0; side < 2; ++side) {
      const Real t = side == 0 ? 1.0 - (position - cell) : position - cell;
      const Real near =
          fma(fma(fma(fma(fma(t, 10.0, -20.0), t, -20.0), t, 20.0), t, 50.0), t, 26.0);
      const Real middle = fma(fma(fma(fma(fma(t, -5.0, 5.0), t, 10.0), t, 10.0), t, 5.0), t, 1.0);
      store(out + (2 + side) * stride + i, mass * near);
      store(out + (1 + 3 * side) * stride + i, mass * middle);
      store(out + 5 * side * stride + i, mass * t * (t * t) * (t * t));
    }
  }
}

}  // namespace
}  // namespace fartail::detail
