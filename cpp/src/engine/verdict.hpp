#pragma once

#include "engine/sampler.hpp"
#include "fartail/estimate.hpp"

namespace fartail::detail {

/// The estimate that the tallies of one output support: one tally, or one for each scrambling.
/// It is not converged if its error bar cannot be trusted.
Estimate judge(const Sampler& sampler, const Tally* tallies, std::size_t count,
               std::size_t output = 0);

/// Whether the largest samples suggest that larger ones are still to come.
bool has_heavy_tail(const Sampler& sampler, const Tally* tallies, std::size_t count);

/// The share of a mean that so many samples may have missed altogether.
double unseen_share(const Sampler& sampler, std::uint64_t samples);

}  // namespace fartail::detail
