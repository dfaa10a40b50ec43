// The likeliest ways for a SignedSum to pass its strike, and the tilts towards them.
#pragma once

#include "sums/proxy_search.hpp"
#include "sums/signed_sum.hpp"

namespace fartail::detail {

/// The best tilt for the proxy with these shares. With shorts, those of the side that is owed are
/// only a start.
Mode mode_with(const SignedSum& sum, Matrix shares);

/// The only mode of a put without shorts, or else the mode that is reached from the forward.
Mode first_mode(const SignedSum& sum);

/// Every mode that matters, the strongest first, and up to so many points on the ridges.
SumWays find_modes(const SignedSum& sum, std::size_t ridge_points);

/// The same for a sum on one date that must pass its strike, and one on a later date that then
/// pays. The tilts have a row for each of the two steps, and the bounds are in the later one's
/// unit.
SumWays find_modes(const SignedSum& early, const SignedSum& late, std::size_t ridge_points);

/// The sampling law: the modes and, where they do not bound the weights, a part that does.
TiltMixture sum_tilts(const SignedSum& sum);
TiltMixture sum_tilts(const SignedSum& sum, const SumWays& ways);

/// The measures that take each term as numeraire. Mixed in proportion to the forwards, their
/// density is the terms' total over its mean, so a weighted payoff is bounded in any model.
TiltMixture share_measures(const Matrix& log_terms);

// The rest needs a law with independent steps.

/// With shorts: the only mode that is left once the side received is replaced by its proxy.
Mode exchange_mode(const SignedSum& sum, Matrix shares);

/// The mean that a put's terms are set against. Without shares it is a constant.
struct Numeraire {
  double log_level;
  Vector shares = {};
};

struct DualMinimum {
  /// A multiplier for each term, and perhaps a last one for the sum's strike as a further term.
  Vector q;
  /// The log of the bound on the weights, in units of the numeraire's level for a vanilla.
  double value;
};

/// The dominating point of a put on the terms whose start is positive, as closely as a search needs
/// it. Absent if that start is outside the domain.
std::optional<DualMinimum> minimise_dual(const SignedSum& sum, const Numeraire& against,
                                         Vector start);

// The next two need an arithmetic put without shorts.

/// The shares that minimise the largest weighted payoff of the vanilla put.
Matrix put_shares(const SignedSum& sum);

/// The multipliers q of the put's dominating point, by Newton's method from `start`. It ends once
/// the log of the bound on the weights could fall by no more than about `accuracy`.
Vector put_multipliers(const SignedSum& sum, Vector start, double accuracy);

}  // namespace fartail::detail
