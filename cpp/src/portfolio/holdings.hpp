#pragma once

#include "distributions/normal_mixture.hpp"
#include "laws/levy_process.hpp"
#include "sums/signed_sum.hpp"

namespace fartail::detail {

/// A checked portfolio, with the risky assets that it holds first. Position i is worth
/// exp(levels[i] + B_i(T)), for a Brownian motion B that is read at the random time T. An asset of
/// weight 0 counts with weight 1.
struct Holdings {
  Holdings(const MixtureLaw& law, const Values& weights);

  std::size_t size() const { return assets.size(); }
  /// The normals that move them.
  std::size_t rank() const { return motion->covariance.rank(); }

  /// The log of what a threshold leaves for the risky positions. Throws if that is nothing.
  double log_risky_part(double x) const;

  /// The log of the risky positions' value at the clock t, if all normals are 0.
  double log_centre(double t) const;

  /// The put on the risky positions that is struck at exp(log_x), if the clock is t. Its indicator
  /// gives the cdf, and its vanilla the shortfall. `log_values` stand for the levels.
  SignedSum put(const Vector& log_values, double log_x, double t, Shape shape) const;

  /// Among the positions held.
  const Covariance& cov() const { return held_motion->covariance; }
  /// c' cov c.
  double variance_of(const Vector& c) const;
  /// The clock's tilt under the Esscher parameter -c.
  double clock_tilt(const Vector& c) const;
  /// The rate at which the clock's density falls; infinite for a constant.
  double clock_rate() const;
  /// A vector over the positions held, by asset, with 0 for the others.
  Vector by_asset(const Vector& c) const;

  std::shared_ptr<const Mixing> mixing;
  std::size_t held = 0;
  /// The asset of each position.
  std::vector<std::size_t> assets;
  Vector log_weights;
  Vector levels;
  /// B, over all positions and over those held, and its drift and deviations.
  std::shared_ptr<const LevyProcess> motion;
  std::shared_ptr<const LevyProcess> held_motion;
  Vector drift;
  Vector deviations;
  double total_weight = 0.0;
  /// The value of the riskless positions, which are not counted among those held.
  double cash = 0.0;
  /// By asset.
  Vector amounts;
};

}  // namespace fartail::detail
