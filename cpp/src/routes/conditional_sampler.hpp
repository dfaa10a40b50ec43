#pragma once

#include "routes/route.hpp"
#include "sums/conditioning.hpp"

namespace fartail::detail {

/// Longer paths would take hundreds of megabytes a thread.
constexpr std::size_t kMostConditionedTerms = 50'000;
/// An asset with no more moments than this has heavy weights. Their variance is infinite from 2 on.
constexpr double kLeastMoment = 3.0;
/// How far from the mean a sample too rare to have been seen may lie, if controls leave little to
/// change.
constexpr double kUnseenWithControls = 0.01;
/// Through parity only the cheaper side is at stake, which is taken to be at least this share.
constexpr double kLeastParityShare = 1e-9;

/// What all samplers of conditional values share.
Sampler sampler_on_lines(const Trade& trade);

/// Conditional values of a claim that is a sum, on scrambled Sobol points and with two control
/// variates. It has one output for each strike, or those of Plan::with_derivatives.
Sampler conditional_sampler(const Trade& trade, const Strikes& strikes,
                            std::shared_ptr<const Conditioning> conditioning,
                            bool with_derivatives);

}  // namespace fartail::detail
