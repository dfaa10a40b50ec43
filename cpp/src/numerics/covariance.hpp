#pragma once

#include <cstddef>
#include <vector>

#include "fartail/arrays.hpp"

namespace fartail::detail {

constexpr std::size_t kMostDimensions = 10'000;

/// A checked covariance matrix, scaled to unit diagonal so that no tolerance depends on units.
struct Covariance {
  Covariance(const char* name, Matrix cov);

  std::size_t size() const { return deviations.size(); }

  /// A constant coordinate has deviation 0, and is uncorrelated with the rest here.
  Matrix corr;
  std::vector<double> deviations;
};

/// The rows and columns `indices` of a square matrix.
Matrix submatrix(const Matrix& matrix, const std::vector<std::size_t>& indices);

}  // namespace fartail::detail
