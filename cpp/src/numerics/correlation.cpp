#include "numerics/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/cholesky.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

// A coordinate whose variance given the others is below this is a combination of them.
constexpr double kNegligibleVariance = 1e-13;

/// Cholesky's method with the largest variance first. Returns the rank.
std::size_t pivoted_cholesky(const Matrix& corr, Matrix& upper, std::vector<std::size_t>& order) {
  const std::size_t d = corr.rows();
  std::vector<double> variance(d, 1.0);
  for (std::size_t k = 0; k < d; ++k) {
    check_cancelled();
    const std::size_t best = std::max_element(&variance[k], variance.data() + d) - variance.data();
    if (variance[best] < kNegligibleVariance) return k;
    std::swap(variance[k], variance[best]);
    std::swap(order[k], order[best]);
    for (std::size_t i = 0; i < k; ++i) std::swap(upper(i, k), upper(i, best));
    double* row = upper.row(k);
    for (std::size_t j = 0; j < d; ++j) row[j] = j < k ? 0.0 : corr(order[k], order[j]);
    for (std::size_t i = 0; i < k; ++i) {
      kernels().add_scaled(d - k, -upper(i, k), upper.row(i) + k, row + k);
    }
    const double root = std::sqrt(variance[k]);
    row[k] = root;
    for (std::size_t j = k + 1; j < d; ++j) {
      // Rounding in a matrix that is only just semidefinite must not inflate a variance.
      const double most = std::sqrt(std::max(variance[j], 0.0));
      row[j] = std::clamp(row[j] / root, -most, most);
      variance[j] -= row[j] * row[j];
    }
  }
  return d;
}

}  // namespace

void require_semidefinite(const char* name, Matrix& unit_diagonal) {
  Matrix& a = unit_diagonal;
  const std::size_t d = a.rows();
  Panel factor(d, d);
  constexpr std::size_t kTile = 16;  // keeps the transposed reads in cache
  for (std::size_t first = 0; first < d; first += kTile) {
    for (std::size_t j = first; j < d; ++j) {
      for (std::size_t i = first; i < std::min(j, first + kTile); ++i) {
        if (!(std::abs(a(i, j) - a(j, i)) <= kCorrelationSlack)) {
          reject(name, " must be symmetric, but entries (", i, ", ", j, ") and (", j, ", ", i,
                 ") differ");
        }
        a(j, i) = a(i, j);
      }
    }
  }
  for (std::size_t i = 0; i < d; ++i) {
    std::copy(a.row(i) + i, a.row(i) + d, factor.row(i) + i);
    factor.row(i)[i] += kCorrelationSlack;
  }
  const std::size_t failed = cholesky_upper(d, factor.row(0), factor.stride());
  if (failed < d) {
    reject(name, " must be positive semidefinite, but its first ", failed + 1,
           " rows and columns have a negative eigenvalue");
  }
}

Matrix checked_correlation(const char* name, const Matrix& corr) {
  if (corr.rows() != corr.cols()) {
    reject(name, " must be square, got ", corr.rows(), " by ", corr.cols());
  }
  Matrix checked = corr;
  for (std::size_t i = 0; i < corr.rows(); ++i) {
    for (std::size_t j = 0; j < corr.cols(); ++j) {
      if (!(std::abs(corr(i, j)) <= 1.0 + kCorrelationSlack)) {
        reject(name, " must have entries in [-1, 1], got ", corr(i, j), " at (", i, ", ", j, ")");
      }
    }
    if (corr(i, i) < 1.0 - kCorrelationSlack) {
      reject(name, " must have ones on its diagonal, but entry ", i, " is ", 1.0 - corr(i, i),
             " below 1");
    }
    checked(i, i) = 1.0;
  }
  require_semidefinite(name, checked);
  return checked;
}

CorrelationRoot::CorrelationRoot(const Matrix& corr) : upper_(corr), row_of_(corr.rows()) {
  const std::size_t d = corr.rows();
  std::vector<std::size_t> order(d);
  std::iota(order.begin(), order.end(), 0);
  // Pivoting is slower, and only a nearly singular matrix needs it.
  rank_ = cholesky_upper(d, upper_.data(), d, 1e-6);
  if (rank_ < d) rank_ = pivoted_cholesky(corr, upper_, order);
  for (std::size_t i = 0; i < d; ++i) {
    std::fill_n(upper_.row(i), i, 0.0);
    row_of_[order[i]] = i;
  }
}

Matrix CorrelationRoot::loadings() const {
  Matrix result(rank_, row_of_.size());
  for (std::size_t k = 0; k < rank_; ++k) {
    for (std::size_t i = 0; i < row_of_.size(); ++i) result(k, i) = upper_(k, row_of_[i]);
  }
  return result;
}

void CorrelationRoot::correlate(std::size_t n, const double* normals, std::size_t stride,
                                double* out) const {
  constexpr std::size_t kRows = 16;
  const std::size_t d = upper_.cols();
  const std::size_t padded = (n + kLanes - 1) / kLanes * kLanes;
  std::fill_n(out, d * stride, 0.0);
  for (std::size_t first = 0; first < d; first += kRows) {
    const std::size_t last = std::min(d, first + kRows);
    kernels().add_product(last - first, padded, std::min(last, rank_), 1.0,
                          {upper_.data() + first, 1, d}, normals, stride, out + first * stride,
                          stride);
  }
}

}  // namespace fartail::detail
