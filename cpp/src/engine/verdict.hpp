#pragma once

#include "engine/sampler.hpp"
#include "fartail/estimate.hpp"

namespace fartail::detail {

/// The estimate that a tally supports. It is not converged if its error bar cannot be trusted.
Estimate judge(const Sampler& sampler, const Tally& tally);

}  // namespace fartail::detail
