#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "fartail/estimate.hpp"
#include "fartail/settings.hpp"
#include "pricing/contract.hpp"

namespace fartail::detail {

/// The price and then the Greeks in a Stencil's order, if they can be had without simulation.
std::optional<std::vector<Estimate>> direct_greeks(const Contract& contract, std::size_t strike,
                                                   Method method, double tolerance);

}  // namespace fartail::detail
