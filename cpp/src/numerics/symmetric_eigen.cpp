// The symmetric QR algorithm (Golub and Van Loan 2013, section 8.3), arranged so that every inner
// loop runs along a row. The largest entry is first scaled to 1. No square can then overflow, and
// anything below kEpsilon is rounding.
#include "numerics/symmetric_eigen.hpp"

#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// Wilkinson's (1968) shift always converges, and takes about two steps for each eigenvalue.
constexpr std::size_t kMostStepsAnEigenvalue = 30;
// Smaller matrices take microseconds, and looking at the clock would show in that.
constexpr std::size_t kLeastInterruptibleRows = 64;

/// Householder's reduction of `a`, in place, to its diagonal and `off`, the entries beside that.
/// Row k is left with the v of its reflection I - v v' right of the diagonal.
void tridiagonalise(Matrix& a, Vector& off) {
  const Kernels& kernel = kernels();
  Vector w;
  for (std::size_t k = 0; k + 1 < a.rows(); ++k) {
    if (a.rows() >= kLeastInterruptibleRows) check_cancelled();
    const std::size_t m = a.rows() - k - 1;
    double* v = &a(k, k + 1);
    const double rest = kernel.dot(m - 1, v + 1, v + 1);
    off[k] = v[0];
    if (!(rest > square(kEpsilon))) {
      std::fill_n(v, m, 0.0);
      continue;
    }
    off[k] = -std::copysign(std::sqrt(square(v[0]) + rest), v[0]);
    v[0] -= off[k];
    const double scale = 1.0 / std::sqrt(-off[k] * v[0]);
    for (std::size_t i = 0; i < m; ++i) v[i] *= scale;
    // The trailing block B becomes B - v w' - w v', where w = B v - (v' B v / 2) v.
    w.assign(m, 0.0);
    for (std::size_t i = 0; i < m; ++i) {
      const double* row = &a(k + 1 + i, k + 1 + i);
      kernel.add_scaled(m - i, v[i], row, &w[i]);
      w[i] += kernel.dot(m - i - 1, row + 1, v + i + 1);
    }
    kernel.add_scaled(m, -0.5 * kernel.dot(m, v, w.data()), v, w.data());
    for (std::size_t i = 0; i < m; ++i) {
      double* row = &a(k + 1 + i, k + 1 + i);
      for (std::size_t j = i; j < m; ++j) row[j - i] -= v[i] * w[j] + w[i] * v[j];
    }
  }
}

/// Overwrites what tridiagonalise() left with the product of its reflections, and returns the
/// diagonal. Taken from the last, each reflection meets the finished trailing block only.
Vector accumulate_reflections(Matrix& a) {
  const Kernels& kernel = kernels();
  const std::size_t n = a.rows();
  Vector diagonal(n);
  for (std::size_t k = n; k-- > 0;) {
    if (n >= kLeastInterruptibleRows) check_cancelled();
    const double* v = a.row(k) + k + 1;
    for (std::size_t i = k + 1; i < n; ++i) {
      double* row = &a(i, k + 1);
      kernel.add_scaled(n - k - 1, -kernel.dot(n - k - 1, row, v), v, row);
    }
    diagonal[k] = a(k, k);
    for (std::size_t j = 0; j < n; ++j) a(k, j) = j == k ? 1.0 : 0.0;
  }
  return diagonal;
}

/// One implicit QR step on the unreduced block [first, last]: Givens rotations chase a bulge down.
void qr_step(std::size_t first, std::size_t last, Vector& d, Vector& off, Matrix& vectors) {
  const auto rotate = kernels().rotate;
  const double gap = 0.5 * (d[last - 1] - d[last]);
  const double coupling = square(off[last - 1]);
  double x =
      d[first] - d[last] + coupling / (gap + std::copysign(std::sqrt(gap * gap + coupling), gap));
  double bulge = off[first];
  for (std::size_t k = first; k < last; ++k) {
    const double length = std::sqrt(x * x + bulge * bulge);
    if (length < 1e-150) return;  // the squares underflow, and the block has split here
    const double cosine = x / length;
    const double sine = bulge / length;
    if (k > first) off[k - 1] = length;
    const double change = sine * (d[k + 1] - d[k]) + 2.0 * cosine * off[k];
    d[k] += sine * change;
    d[k + 1] -= sine * change;
    x = off[k] = cosine * change - off[k];
    bulge = sine * off[k + 1];
    off[k + 1] *= cosine;
    rotate(d.size(), cosine, sine, vectors.row(k), vectors.row(k + 1));
  }
}

}  // namespace

Eigensystem symmetric_eigen(Matrix matrix) {
  const std::size_t n = matrix.rows();
  double scale = std::numeric_limits<double>::min();
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = i; j < n; ++j) scale = std::max(scale, std::abs(matrix(i, j)));
  }
  for (std::size_t t = 0; t < matrix.size(); ++t) matrix.data()[t] /= scale;
  Vector off(n);
  tridiagonalise(matrix, off);
  Vector values = accumulate_reflections(matrix);
  for (std::size_t end = n, steps = 0; end > 1 && steps < kMostStepsAnEigenvalue * n; ++steps) {
    if (n >= kLeastInterruptibleRows) check_cancelled();
    std::size_t first = end - 1;
    while (first > 0 && std::abs(off[first - 1]) > kEpsilon) --first;
    if (first > 0) off[first - 1] = 0.0;
    if (first + 1 < end) {
      qr_step(first, end - 1, values, off, matrix);
    } else {
      --end;
    }
  }
  for (std::size_t k = 0; k < n; ++k) {
    const std::size_t largest = std::max_element(&values[k], values.data() + n) - values.data();
    std::swap(values[k], values[largest]);
    values[k] *= scale;
    if (largest != k) std::swap_ranges(matrix.row(k), matrix.row(k) + n, matrix.row(largest));
  }
  return {std::move(values), std::move(matrix)};
}

}  // namespace fartail::detail
