// The direction along which a sum with shorts is integrated, on a law that offers given_clock().
#pragma once

#include "sums/conditioning.hpp"

namespace fartail::detail {

/// Whether the shares' LinearForm has no noise over the first step, as a direction must.
bool is_hedge(const Law& law, Matrix shares);

/// The weighted mean of the centres' directions, as the shares of a LinearForm. It has a variance,
/// even if they are perfect hedges.
Matrix mean_direction(const SignedSum& sum, const SumWays& ways);

// The rest is for a sum on one date.

/// A direction close to `start` along which every long term gains on every short one and on the
/// strike, so that there is one root. Absent if the correlation allows none, or hardly.
std::optional<Matrix> one_root_direction(const SignedSum& sum, const Matrix& start);

/// By factor, how many deviations the root moves for one of its own, where the terms have these
/// shares.
Vector root_speeds(const SignedSum& sum, const Conditioning& given, const double* shares);

/// The most that it can move, given a direction with one root.
Vector largest_root_speeds(const SignedSum& sum, const Conditioning& given);

}  // namespace fartail::detail
