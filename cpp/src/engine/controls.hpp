#pragma once

#include <array>

#include "numerics/normal.hpp"

namespace fartail::detail {

/// The multiples of two control variates that leave `values` the least variance, each held to its
/// range. It centres the n entries of all three. A pilot with a seed of its own supplies them, so
/// that the estimator stays unbiased.
std::array<double, 2> control_multiples(std::size_t n, double* values,
                                        const std::array<double*, 2>& controls,
                                        const std::array<Interval, 2>& ranges);

}  // namespace fartail::detail
