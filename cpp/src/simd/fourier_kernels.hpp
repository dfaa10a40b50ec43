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

/// Radix 2: by decimation in frequency forwards (Gentleman and Sande 1966), and in time backwards
/// (Cooley and Tukey 1965), so that a convolution needs no reordering.
template <bool Inverse>
void butterflies(std::size_t rows, std::size_t width, ComplexArrays<const double> roots,
                 ComplexArrays<double> values) {
  for (std::size_t gap = Inverse ? 1 : rows / 2; gap >= 1 && gap < rows;
       gap = Inverse ? 2 * gap : gap / 2) {
    const std::size_t root_stride = rows / (2 * gap);
    const std::size_t apart = gap * width;
    for (std::size_t j = 0; j < gap; ++j) {
      const Real c = roots.real[j * root_stride];
      const Real s = roots.imag[j * root_stride];
      for (std::size_t column = j * width; column < (j + 1) * width; column += kLanes) {
        for (std::size_t i = column; i < rows * width; i += 2 * apart) {
          const Real ax = load(values.real + i);
          const Real ay = load(values.imag + i);
          const Real bx = load(values.real + i + apart);
          const Real by = load(values.imag + i + apart);
          const Real x = Inverse ? fma(c, bx, s * by) : bx;
          const Real y = Inverse ? c * by - s * bx : by;
          store(values.real + i, ax + x);
          store(values.imag + i, ay + y);
          store(values.real + i + apart, Inverse ? ax - x : c * (ax - x) - s * (ay - y));
          store(values.imag + i + apart, Inverse ? ay - y : fma(c, ay - y, s * (ax - x)));
        }
      }
    }
  }
}

void transform_columns(std::size_t rows, std::size_t width, ComplexArrays<const double> roots,
                       bool inverse, ComplexArrays<double> values) {
  (inverse ? butterflies<true> : butterflies<false>)(rows, width, roots, values);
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

}  // namespace
}  // namespace fartail::detail
