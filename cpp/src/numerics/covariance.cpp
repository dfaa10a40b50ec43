#include "numerics/covariance.hpp"

#include <cmath>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/correlation.hpp"

namespace fartail::detail {
namespace {

/// Says what is wrong with an entry whose correlation is not in [-1, 1].
[[noreturn]] void reject_entry(const char* name, std::size_t i, std::size_t j, double entry) {
  if (!std::isfinite(entry)) reject(name, " must be finite, got ", entry, " at (", i, ", ", j, ")");
  reject(name, " must be positive semidefinite, but entry (", i, ", ", j,
         ") is larger than the two variances allow");
}

}  // namespace

Covariance::Covariance(const char* name, Matrix cov) : corr(std::move(cov)) {
  const std::size_t d = corr.rows();
  if (d == 0 || corr.cols() != d) {
    reject(name, " must be a square matrix with at least one row, got ", d, " by ", corr.cols());
  }
  if (d > kMostDimensions) reject(name, " has ", d, " rows, above the limit of ", kMostDimensions);
  require_memory(name, 4.0 * d * d);
  std::vector<double> inverse(d);
  for (std::size_t i = 0; i < d; ++i) {
    if (!std::isfinite(corr(i, i))) reject_entry(name, i, i, corr(i, i));
    if (corr(i, i) < 0.0) reject(name, " has the negative variance ", corr(i, i), " at index ", i);
    deviations.push_back(std::sqrt(corr(i, i)));
    // Any covariance of a constant is then far too large.
    inverse[i] = deviations[i] > 0.0 ? 1.0 / deviations[i] : 1e300;
  }
  for (std::size_t i = 0; i < d; ++i) {
    double* row = corr.row(i);
    for (std::size_t j = 0; j < d; ++j) {
      const double scaled = row[j] * inverse[i] * inverse[j];
      if (!(std::abs(scaled) <= 1.0 + kCorrelationSlack)) reject_entry(name, i, j, row[j]);
      row[j] = scaled;
    }
    row[i] = 1.0;
  }
  require_semidefinite(name, corr);
}

Matrix submatrix(const Matrix& matrix, const std::vector<std::size_t>& indices) {
  Matrix part(indices.size(), indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i) {
    for (std::size_t j = 0; j < indices.size(); ++j) part(i, j) = matrix(indices[i], indices[j]);
  }
  return part;
}

}  // namespace fartail::detail
