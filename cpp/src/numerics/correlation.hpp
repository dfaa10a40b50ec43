// Checking and factoring correlation matrices.
#pragma once

#include <cstddef>
#include <vector>

#include "fartail/arrays.hpp"

namespace fartail::detail {

/// How far from symmetric and positive semidefinite a matrix of unit diagonal may be.
constexpr double kCorrelationSlack = 1e-10;

/// Requires a square matrix of unit diagonal to be symmetric and positive semidefinite within
/// kCorrelationSlack, and makes it exactly symmetric.
void require_semidefinite(const char* name, Matrix& unit_diagonal);

/// `corr`, checked, with its rounding errors of symmetry and diagonal removed.
Matrix checked_correlation(const char* name, const Matrix& corr);

/// A square root of a correlation matrix, singular or not, that mixes independent normals.
class CorrelationRoot {
 public:
  explicit CorrelationRoot(const Matrix& corr);

  /// How many independent normals it takes.
  std::size_t rank() const { return rank_; }
  /// The row of correlate()'s result that belongs to a coordinate.
  std::size_t row_of(std::size_t coordinate) const { return row_of_[coordinate]; }

  /// For each independent normal, its loading on each coordinate.
  Matrix loadings() const;

  /// Turns rank() rows of n independent normals into one row per coordinate.
  void correlate(std::size_t n, const double* normals, std::size_t stride, double* out) const;

 private:
  Matrix upper_;  // pivoted Cholesky factor; column row_of(i) belongs to coordinate i
  std::vector<std::size_t> row_of_;
  std::size_t rank_ = 0;
};

}  // namespace fartail::detail
