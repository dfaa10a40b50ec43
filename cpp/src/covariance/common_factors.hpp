#pragma once

#include <optional>
#include <vector>

#include "fartail/arrays.hpp"

namespace fartail::detail {

/// corr = loadings' loadings + diag(own)^2, with as much variance in `own` as will go.
struct CommonFactors {
  /// One factor a row, the largest first.
  Matrix loadings;
  std::vector<double> own;
};

/// Absent if corr is singular, or nearly.
std::optional<CommonFactors> common_factors(const Matrix& corr);

}  // namespace fartail::detail
