#pragma once

#include <optional>
#include <vector>

#include "fartail/arrays.hpp"

namespace fartail::detail {

/// Loadings a such that corr - a a' is positive definite and has lost most of its correlation.
/// Absent if corr has no such factor, or is nearly singular.
std::optional<std::vector<double>> leading_factor(const Matrix& corr);

}  // namespace fartail::detail
