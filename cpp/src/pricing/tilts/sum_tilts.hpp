// Tilts for options on a sum of exponentials.
#pragma once

#include <vector>

#include "pricing/mixture.hpp"
#include "pricing/tilts/exponential_sum.hpp"

namespace fartail::detail {

/// A local maximum of log payoff minus action: one likely way for an option to be exercised.
struct Mode {
  /// The terms' shares of the sum there. The tilt is u times their LinearForm.
  Matrix shares;
  double u;
  Matrix tilt;
  /// The log of the largest weighted payoff of the shares' geometric proxy, in the sum's unit.
  double log_bound;
};

/// The best tilt for the geometric proxy with these shares.
Mode mode_with(const ExponentialSum& sum, Matrix shares);

/// The shares that minimise the largest weighted payoff of an arithmetic put (Genin 2018, chapter
/// 3).
Matrix put_shares(const ExponentialSum& sum);

/// A put's only mode, or the mode of a call that is reached from the forward.
Mode first_mode(const ExponentialSum& sum);

/// Every mode that matters, the strongest first.
std::vector<Mode> find_modes(const ExponentialSum& sum);

/// The sampling law: the modes and, for a call, a tenth that bounds the weights.
Mixture sum_tilts(const ExponentialSum& sum);

/// The measures that take each term as numeraire. Mixed in proportion to the forwards, their
/// density is the sum over its mean, so a call's weighted payoff is bounded in any model.
Mixture share_measures(const Matrix& log_terms);

}  // namespace fartail::detail
