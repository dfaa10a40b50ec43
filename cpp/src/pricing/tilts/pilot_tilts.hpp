#pragma once

#include "pricing/payoffs/path_payoff.hpp"

namespace fartail::detail {

/// Tilts for a payoff of which nothing is known. A pilot run, with a seed of its own, weighs a set
/// of candidates so as to minimise the variance. A tenth stays untilted, so no weight exceeds 10.
Mixture pilot_tilts(const Contract& contract, const PathPayoff& payoff);

}  // namespace fartail::detail
