#pragma once

#include <cstddef>

#include "numerics/bounded.hpp"
#include "pricing/contract.hpp"

namespace fartail::detail {

/// The undiscounted value of an arithmetic Asian, barrier or lookback option on one asset, by
/// recursion over the fixings on ever finer and wider grids. It stops at `tolerance` or at its work
/// limit; the error says which, and is infinite if the grids show no convergence at all.
Bounded value_by_recursion(const Contract& contract, std::size_t strike, double tolerance);

}  // namespace fartail::detail
