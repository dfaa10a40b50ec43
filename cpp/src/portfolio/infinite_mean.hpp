// Means that are infinite, which no sample can show.
#pragma once

#include "portfolio/integrands.hpp"

namespace fartail::detail {

/// Whether that of one of the integrands is, given X <= x or X = x. Only the sign of x matters.
bool has_infinite_mean(const Holdings& holdings, const Integrands& integrands, std::size_t index,
                       const Threshold& x, Side side);

/// Up to `most` of the short positions that make the expected shortfall infinite.
std::vector<std::size_t> ruinous_positions(const Holdings& holdings, std::size_t most);

}  // namespace fartail::detail
