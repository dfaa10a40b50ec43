#include "covariance/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/cholesky.hpp"

namespace fartail::detail {
namespace {

// How far from symmetric and positive semidefinite a matrix of unit diagonal may be: a million
// roundings, as a matrix that was computed in doubles may have.
constexpr double kCorrelationSlack = 1e-10;
// Cholesky's method needs no pivoting, which is slower, while its pivots stay above this.
constexpr double kLeastPlainPivot = 1e-6;
// A coordinate whose variance given the others is below this is a combination of them.
constexpr double kNegligibleVariance = 1e-13;
// An entry beyond this, as beside a variance of 0, is named. Up to it an eigenvalue says more.
constexpr double kWildCorrelation = 1e6;
constexpr const char* kRemedy =
    "; if they were rounded or estimated pair by pair, nearest_correlation mends them";

/// Cholesky's method with the largest variance first (Higham 1990). Returns the rank.
std::size_t pivoted_cholesky(const Matrix& corr, Matrix& upper, std::vector<std::size_t>& order) {
  const std::size_t d = corr.rows();
  Vector variance(d, 1.0);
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

/// How many of the first rows are positive definite, once the diagonal is raised by `shift`.
std::size_t definite_rows(const Matrix& a, double shift, Panel& factor) {
  const std::size_t d = a.rows();
  for (std::size_t i = 0; i < d; ++i) {
    std::copy(a.row(i) + i, a.row(i) + d, factor.row(i) + i);
    factor.row(i)[i] += shift;
  }
  return cholesky_upper(d, factor.row(0), factor.stride());
}

/// Of an indefinite matrix, by bisection, which costs less than all the eigenvalues would.
double least_eigenvalue(const Matrix& a, Panel& factor) {
  constexpr double kDigits = 1.0002;
  double low = kCorrelationSlack;
  double high = std::sqrt(kernels().dot(a.size(), a.data(), a.data()));
  while (high > kDigits * low) {
    check_cancelled();
    const double middle = std::sqrt(low * high);
    (definite_rows(a, middle, factor) < a.rows() ? low : high) = middle;
  }
  return -std::sqrt(low * high);
}

/// Requires a matrix to be symmetric and positive semidefinite, and makes it exactly symmetric.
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
  if (definite_rows(a, kCorrelationSlack, factor) < d) {
    reject(name, " must be positive semidefinite, but the least eigenvalue of its correlations is ",
           Phrase(least_eigenvalue(a, factor), 3), kRemedy);
  }
}

/// Says what is wrong with an entry that is far from any correlation.
[[noreturn]] void reject_entry(const char* name, std::size_t i, std::size_t j, double entry) {
  if (!std::isfinite(entry)) reject(name, " must be finite, got ", entry, " at (", i, ", ", j, ")");
  reject(name, " must be positive semidefinite, but entry (", i, ", ", j,
         ") is larger than the two variances allow");
}

}  // namespace

Matrix checked_correlation(const char* name, const Matrix& corr) {
  if (corr.rows() != corr.cols()) {
    reject(name, " must be square, got ", corr.rows(), " by ", corr.cols());
  }
  Matrix checked = corr;
  for (std::size_t i = 0; i < corr.rows(); ++i) {
    for (std::size_t j = 0; j < corr.cols(); ++j) {
      if (!(std::abs(corr(i, j)) <= 1.0 + kCorrelationSlack)) {
        reject(name, " must have entries in [-1, 1], got ", corr(i, j), " at (", i, ", ", j, ")",
               std::isfinite(corr(i, j)) ? kRemedy : "");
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

Vector to_correlation(const char* name, Matrix& cov) {
  const std::size_t d = cov.rows();
  if (d == 0 || cov.cols() != d) {
    reject(name, " must be a square matrix with at least one row, got ", d, " by ", cov.cols());
  }
  if (d > kMostDimensions) reject(name, " has ", d, " rows, above the limit of ", kMostDimensions);
  require_memory(name, 4.0 * d * d);  // the matrix, its copies and its root
  Vector deviations(d);
  Vector inverse(d);
  for (std::size_t i = 0; i < d; ++i) {
    if (!std::isfinite(cov(i, i))) reject_entry(name, i, i, cov(i, i));
    if (cov(i, i) < 0.0) reject(name, " has the negative variance ", cov(i, i), " at index ", i);
    deviations[i] = std::sqrt(cov(i, i));
    // Any covariance of a constant is then far too large.
    inverse[i] = deviations[i] > 0.0 ? 1.0 / deviations[i] : 1e300;
  }
  for (std::size_t i = 0; i < d; ++i) {
    double* row = cov.row(i);
    for (std::size_t j = 0; j < d; ++j) {
      const double scaled = row[j] * inverse[i] * inverse[j];
      if (!(std::abs(scaled) <= kWildCorrelation)) reject_entry(name, i, j, row[j]);
      row[j] = scaled;
    }
    row[i] = 1.0;
  }
  require_semidefinite(name, cov);
  return deviations;
}

Matrix submatrix(const Matrix& matrix, const std::vector<std::size_t>& indices) {
  Matrix part(indices.size(), indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i) {
    for (std::size_t j = 0; j < indices.size(); ++j) part(i, j) = matrix(indices[i], indices[j]);
  }
  return part;
}

CorrelationRoot::CorrelationRoot(const Matrix& corr) : loadings(corr) {
  const std::size_t d = corr.rows();
  is_triangular = cholesky_upper(d, loadings.data(), d, kLeastPlainPivot) == d;
  for (std::size_t i = 0; i < d; ++i) std::fill_n(loadings.row(i), i, 0.0);
  if (is_triangular) return;
  std::vector<std::size_t> order(d);
  std::iota(order.begin(), order.end(), 0);
  Matrix upper = std::move(loadings);
  loadings = Matrix(pivoted_cholesky(corr, upper, order), d);
  for (std::size_t f = 0; f < loadings.rows(); ++f) {
    for (std::size_t i = 0; i < d; ++i) loadings(f, order[i]) = upper(f, i);
  }
}

}  // namespace fartail::detail
