// Dense linear algebra kernels. A library would be fixed to one instruction set at build time;
// these follow the processor. Their contracts are in kernels.hpp.
#pragma once

#include "simd/kernels.hpp"
#include "simd/pack.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kWidth = Register::size;

void add_scaled(std::size_t n, double factor, const double* x, double* y) {
  std::size_t i = 0;
  for (; i + kWidth <= n; i += kWidth) {
    xsimd::store_unaligned(y + i, xsimd::fma(Register::load_unaligned(x + i), Register(factor),
                                             Register::load_unaligned(y + i)));
  }
  for (; i < n; ++i) y[i] += factor * x[i];
}

void rotate(std::size_t n, double cosine, double sine, double* __restrict x, double* __restrict y) {
  for (std::size_t i = 0; i < n; ++i) {
    const double first = x[i];
    x[i] = cosine * first + sine * y[i];
    y[i] = cosine * y[i] - sine * first;
  }
}

double dot(std::size_t n, const double* x, const double* y) {
  Real even = 0.0;
  Real odd = 0.0;
  std::size_t i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    even = fma(load(x + i), load(y + i), even);
    odd = fma(load(x + i + kLanes), load(y + i + kLanes), odd);
  }
  double sum = sum_of(even + odd);
  for (; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

/// A tile of c, `Rows` by `Vectors` registers, held in registers along the inner dimension.
template <std::size_t Rows, std::size_t Vectors>
FARTAIL_INLINE void add_tile(std::size_t inner, double factor, StridedView a, const double* b,
                             std::size_t b_stride, double* c, std::size_t c_stride) {
  Register sums[Rows * Vectors];
  FARTAIL_UNROLL
  for (std::size_t t = 0; t < Rows * Vectors; ++t) sums[t] = Register(0.0);
  for (std::size_t k = 0; k < inner; ++k) {
    FARTAIL_UNROLL
    for (std::size_t t = 0; t < Rows * Vectors; ++t) {
      sums[t] =
          xsimd::fma(Register(a.data[t / Vectors * a.row_stride + k * a.col_stride]),
                     Register::load_unaligned(b + k * b_stride + t % Vectors * kWidth), sums[t]);
    }
  }
  FARTAIL_UNROLL
  for (std::size_t t = 0; t < Rows * Vectors; ++t) {
    double* target = c + t / Vectors * c_stride + t % Vectors * kWidth;
    xsimd::store_unaligned(target,
                           xsimd::fma(sums[t], Register(factor), Register::load_unaligned(target)));
  }
}

/// A strip of c, `Vectors` registers wide. Its part of b stays in the first-level cache.
template <std::size_t Vectors>
void add_strip(std::size_t rows, std::size_t inner, double factor, StridedView a, const double* b,
               std::size_t b_stride, double* c, std::size_t c_stride) {
  // AVX-512 has the registers for a taller tile, which reads each line of `a` once.
  for (; kWidth == 8 && rows >= 8; rows -= 8, a.data += 8 * a.row_stride, c += 8 * c_stride) {
    add_tile<8, Vectors>(inner, factor, a, b, b_stride, c, c_stride);
  }
  for (; rows >= 4; rows -= 4, a.data += 4 * a.row_stride, c += 4 * c_stride) {
    add_tile<4, Vectors>(inner, factor, a, b, b_stride, c, c_stride);
  }
  for (; rows > 0; --rows, a.data += a.row_stride, c += c_stride) {
    add_tile<1, Vectors>(inner, factor, a, b, b_stride, c, c_stride);
  }
}

void add_column(std::size_t rows, std::size_t inner, double factor, StridedView a, const double* b,
                std::size_t b_stride, double* c, std::size_t c_stride) {
  for (std::size_t i = 0; i < rows; ++i) {
    double sum = 0.0;
    for (std::size_t k = 0; k < inner; ++k) {
      sum += a.data[i * a.row_stride + k * a.col_stride] * b[k * b_stride];
    }
    c[i * c_stride] += factor * sum;
  }
}

/// Blocked as in Goto and van de Geijn (2008), without packing: 128 rows of a strip of b take at
/// most 16 kB of the first-level cache, and a block of a takes 128 kB of the second.
void add_product(std::size_t rows, std::size_t cols, std::size_t inner, double factor,
                 StridedView a, const double* b, std::size_t b_stride, double* c,
                 std::size_t c_stride) {
  constexpr std::size_t kDepth = 128;
  constexpr std::size_t kHeight = 128;
  for (std::size_t k = 0; k < inner; k += kDepth) {
    const std::size_t depth = inner - k < kDepth ? inner - k : kDepth;
    for (std::size_t i = 0; i < rows; i += kHeight) {
      const std::size_t height = rows - i < kHeight ? rows - i : kHeight;
      const StridedView part{a.data + i * a.row_stride + k * a.col_stride, a.row_stride,
                             a.col_stride};
      const double* from = b + k * b_stride;
      double* to = c + i * c_stride;
      std::size_t j = 0;
      for (; j + 2 * kWidth <= cols; j += 2 * kWidth) {
        add_strip<2>(height, depth, factor, part, from + j, b_stride, to + j, c_stride);
      }
      for (; j + kWidth <= cols; j += kWidth) {
        add_strip<1>(height, depth, factor, part, from + j, b_stride, to + j, c_stride);
      }
      for (; j < cols; ++j) {
        add_column(height, depth, factor, part, from + j, b_stride, to + j, c_stride);
      }
    }
  }
}

}  // namespace
}  // namespace fartail::detail
