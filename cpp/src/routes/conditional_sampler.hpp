#pragma once

#include "routes/route.hpp"
#include "sums/conditioning.hpp"

namespace fartail::detail {

/// Conditional values of a claim that is a sum, on scrambled Sobol points and with two control
/// variates. It has one output for each strike, or those of Plan::with_derivatives.
Sampler conditional_sampler(const Trade& trade, const Strikes& strikes,
                            std::shared_ptr<const Conditioning> conditioning,
                            bool with_derivatives);

}  // namespace fartail::detail
