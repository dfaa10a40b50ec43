#include "numerics/cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {
namespace {

/// Takes from rows [first, last) what the finished rows [from, first) account for.
void eliminate(std::size_t n, double* a, std::size_t stride, std::size_t from, std::size_t first,
               std::size_t last) {
  const double* finished = a + from * stride + first;
  kernels().add_product(last - first, n - first, first - from, -1.0, {finished, 1, stride},
                        finished, stride, a + first * stride + first, stride);
}

}  // namespace

// Three levels of blocking leave nearly all the work to the matrix product kernel.
std::size_t cholesky_upper(std::size_t n, double* a, std::size_t stride, double least_pivot) {
  constexpr std::size_t kOuter = 32;
  constexpr std::size_t kInner = 4;
  const Kernels& kernel = kernels();
  for (std::size_t i = 0; i < n; ++i) {
    if (i % kOuter == 0) {
      check_cancelled();
      eliminate(n, a, stride, 0, i, std::min(n, i + kOuter));
    } else if (i % kInner == 0) {
      eliminate(n, a, stride, i - i % kOuter, i, std::min(n, i + kInner));
    }
    double* row = a + i * stride;
    for (std::size_t k = i - i % kInner; k < i; ++k) {
      kernel.add_scaled(n - i, -a[k * stride + i], a + k * stride + i, row + i);
    }
    if (!(row[i] > least_pivot)) return i;
    const double inverse_root = 1.0 / std::sqrt(row[i]);
    for (std::size_t j = i; j < n; ++j) row[j] *= inverse_root;
  }
  return n;
}

}  // namespace fartail::detail
