#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

/// The importance sampling law for one strike: tilts towards each of the claim's events.
TiltMixture event_tilts(const Underlying& on, const std::vector<Event>& events);

/// Components that head for the sum's strike by each of the `dates` and then, if need be, for
/// `then`. For an indicator, their log weights are bounds on their masses in the unit of `then`.
TiltMixture passage_tilts(const SignedSum& sum, RowRange dates,
                          const std::optional<SignedSum>& then);

/// For a claim that lists no events. A pilot run, with a seed of its own, weighs a set of candidate
/// tilts so as to minimise the variance. The first is no tilt.
Vector pilot_probabilities(const Trade& trade, std::size_t strike);
/// The mixture with those. A tenth stays untilted, so no weight exceeds 10.
TiltMixture pilot_tilts(const Underlying& on, const Vector& probabilities);

/// Whichever of those applies.
TiltMixture tilts_for(const Trade& trade, std::size_t strike);

}  // namespace fartail::detail
