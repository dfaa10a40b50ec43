#pragma once

#include "routes/route.hpp"

namespace fartail::detail {

/// Draws whole paths, under `tilts` or else the model's own law. It has one output for each strike.
Sampler path_sampler(const Trade& trade, const Strikes& strikes, const TiltMixture* tilts);

/// The log of the discounted payoff's second moment, to about a tenth, from a short tilted run.
double log_plain_second_moment(const Trade& trade, std::size_t strike);

}  // namespace fartail::detail
