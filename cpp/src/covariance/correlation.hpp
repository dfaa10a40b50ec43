// Checking and factoring dense correlation matrices.
#pragma once

#include "fartail/arrays.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

constexpr std::size_t kMostDimensions = 10'000;

/// `corr`, checked, with its rounding errors of symmetry and diagonal removed.
Matrix checked_correlation(const char* name, const Matrix& corr);

/// Checks a covariance matrix, scales it to unit diagonal, and returns its deviations.
Vector to_correlation(const char* name, Matrix& cov);

/// The rows and columns `indices` of a square matrix.
Matrix submatrix(const Matrix& matrix, const std::vector<std::size_t>& indices);

/// corr = loadings' loadings, with as many rows as its rank.
struct CorrelationRoot {
  explicit CorrelationRoot(const Matrix& corr);

  Matrix loadings;
  bool is_triangular;
};

}  // namespace fartail::detail
