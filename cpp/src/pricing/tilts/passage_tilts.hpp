// Tilts for payoffs that depend on passing a level at some fixing, whichever it is.
#pragma once

#include <cstddef>

#include "pricing/contract.hpp"
#include "pricing/mixture.hpp"

namespace fartail::detail {

/// A component for each fixing, which heads for the strike by then.
Mixture lookback_tilts(const Contract& contract, std::size_t strike);

/// The tilts of the plain option and, for a knock-in, components that first head for the barrier.
Mixture barrier_tilts(const Contract& contract, std::size_t strike);

/// The log of the level that the basket most likely ends at, if the barrier option pays.
double likeliest_log_strike(const Contract& contract, std::size_t strike);

}  // namespace fartail::detail
