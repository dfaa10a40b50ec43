#include "numerics/cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {

Substitution::Substitution(std::size_t index, std::size_t n) {
  constexpr std::size_t kOuter = 32;
  constexpr std::size_t kInner = 4;
  const std::size_t group = index % kOuter == 0 ? kOuter : (index % kInner == 0 ? kInner : 1);
  from = group == kOuter ? 0 : index - index % (group == kInner ? kOuter : kInner);
  rows = std::min(group, n - index);
  if (group == kOuter && index > 0) check_cancelled();
}

std::size_t cholesky_upper(std::size_t n, double* a, std::size_t stride, double least_pivot) {
  const Kernels& kernel = kernels();
  for (std::size_t i = 0; i < n; ++i) {
    const Substitution step(i, n);
    // Starting a little left of the diagonal spares the kernel a ragged edge.
    const std::size_t left = i - std::min(i, (kLanes - (n - i) % kLanes) % kLanes);
    const double* finished = a + step.from * stride;
    double* row = a + i * stride;
    kernel.add_product(step.rows, n - left, i - step.from, -1.0, {finished + i, 1, stride},
                       finished + left, stride, row + left, stride);
    if (!(row[i] > least_pivot)) return i;
    const double inverse_root = 1.0 / std::sqrt(row[i]);
    for (std::size_t j = i; j < n; ++j) row[j] *= inverse_root;
  }
  return n;
}

void cholesky_solve(std::size_t n, const double* upper, std::size_t stride, double* x) {
  const Kernels& kernel = kernels();
  for (std::size_t i = 0; i < n; ++i) {
    const double* pivot = upper + i * stride + i;
    x[i] /= *pivot;
    kernel.add_scaled(n - i - 1, -x[i], pivot + 1, x + i + 1);
  }
  for (std::size_t i = n; i-- > 0;) {
    const double* pivot = upper + i * stride + i;
    x[i] = (x[i] - kernel.dot(n - i - 1, pivot + 1, x + i + 1)) / *pivot;
  }
}

void solve_transposed(std::size_t n, const double* upper, std::size_t stride, std::size_t cols,
                      double* b, std::size_t b_stride) {
  for (std::size_t i = 0; i < n; ++i) {
    const Substitution step(i, n);
    double* row = b + i * b_stride;
    kernels().add_product(step.rows, cols, i - step.from, -1.0,
                          {upper + step.from * stride + i, 1, stride}, b + step.from * b_stride,
                          b_stride, row, b_stride);
    const double inverse = 1.0 / upper[i * stride + i];
    for (std::size_t j = 0; j < cols; ++j) row[j] *= inverse;
  }
}

}  // namespace fartail::detail
