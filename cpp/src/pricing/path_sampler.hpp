#pragma once

#include <cstddef>
#include <vector>

#include "engine/sampler.hpp"
#include "pricing/payoffs/path_payoff.hpp"

namespace fartail::detail {

/// Crude Monte Carlo, with one output for each of `strikes` on shared paths.
Sampler plain_sampler(const Contract& contract, const PathPayoff& payoff,
                      std::vector<std::size_t> strikes);

/// Importance sampling under the payoff's own tilts.
Sampler esscher_sampler(const Contract& contract, const PathPayoff& payoff, std::size_t strike);

}  // namespace fartail::detail
