#pragma once

#include <cstddef>

#include "pricing/conditional/conditional_payoff.hpp"

namespace fartail::detail {

constexpr std::size_t kMostCubatureAssets = 3;

/// The value of a European or digital option on a small basket, in the sum's unit: trapezoid rules
/// in the clock and the remaining normals, refined to `tolerance` or to a work limit.
Bounded value_by_cubature(const ExponentialSum& sum, double tolerance);

}  // namespace fartail::detail
