// Estimators that draw whole paths. Each sampler borrows its contract.
#pragma once

#include <cstddef>
#include <vector>

#include "engine/sampler.hpp"
#include "pricing/payoffs/path_payoff.hpp"

namespace fartail::detail {

/// Crude Monte Carlo, with one output for each of `strikes` on shared paths.
Sampler plain_sampler(const Contract& contract, std::vector<std::size_t> strikes);

/// Importance sampling under these tilts.
Sampler esscher_sampler(const Contract& contract, const Mixture& tilts, std::size_t strike);

/// The log of the discounted payoff's second moment, to about a tenth, from a short tilted run.
double log_plain_second_moment(const Contract& contract, std::size_t strike);

}  // namespace fartail::detail
