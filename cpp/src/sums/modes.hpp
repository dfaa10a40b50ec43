// The likeliest ways for a SignedSum to pass its strike, and the tilts towards them.
#pragma once

#include "sums/signed_sum.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// A local maximum of log payoff minus rate function: a dominating point.
struct Mode {
  /// The terms' shares there. The tilt is u times their LinearForm.
  Matrix shares;
  double u;
  Matrix tilt;
  /// The log of the largest weighted payoff of the shares' proxy, in the sum's unit.
  double log_bound;
};

/// The best tilt for the proxy with these shares.
Mode mode_with(const SignedSum& sum, Matrix shares);

/// The only mode of a put without shorts, or else the mode that is reached from the forward.
Mode first_mode(const SignedSum& sum);

/// Ways, with a tilt for each centre in place of its point.
struct SumWays {
  std::vector<Mode> centres;
  std::size_t modes;
  Vector log_weights;
  std::vector<RarePart> rare_parts;
};

/// Every mode that matters, the strongest first, and up to so many points on the ridges.
SumWays find_modes(const SignedSum& sum, std::size_t ridge_points);

/// The sampling law: the modes and, where they do not bound the weights, a part that does.
TiltMixture sum_tilts(const SignedSum& sum);

/// The measures that take each term as numeraire. Mixed in proportion to the forwards, their
/// density is the terms' total over its mean, so a weighted payoff is bounded in any model.
TiltMixture share_measures(const Matrix& log_terms);

// The next two need an arithmetic put without shorts, on a law with independent steps.

/// The shares that minimise the largest weighted payoff of the vanilla put.
Matrix put_shares(const SignedSum& sum);

/// The multipliers q of the put's dominating point, by Newton's method from `start`. It ends once
/// the log of the bound on the weights could fall by no more than about `accuracy`.
Vector put_multipliers(const SignedSum& sum, Vector start, double accuracy);

}  // namespace fartail::detail
