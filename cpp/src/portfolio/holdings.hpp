#pragma once

#include "distributions/normal_mixture.hpp"
#include "fartail/estimate.hpp"
#include "laws/levy_process.hpp"
#include "numerics/bounded.hpp"
#include "sums/signed_sum.hpp"

namespace fartail::detail {

/// A number, to the rounding of its log.
inline Bounded bounded_of(double value) {
  return Bounded::from_log(std::log(std::abs(value))).times(std::copysign(1.0, value));
}

inline Bounded bounded_of(const Estimate& estimate) {
  return {estimate.log_value, std::copysign(1.0, estimate.value), estimate.rel_error};
}

/// A value of the risky positions, sign exp(log_size), and the unit in which they are counted
/// there.
struct Threshold {
  double log_strike() const { return log_size - log_unit; }
  /// With an error in that unit.
  Bounded bounded(double error = 0.0) const {
    return {log_unit, sign * std::exp(log_strike()), error};
  }

  double sign;
  double log_size;
  double log_unit;
};

/// A checked portfolio: first the risky assets that it is long of, then those that it is short of.
/// Position i has the size exp(levels[i] + B_i(T)), for a Brownian motion B that is read at the
/// random time T. An asset of weight 0 counts with weight 1.
///
/// Searches and jobs name a value of the risky positions by a coordinate. That is its log if all
/// are long, and minus the log of its size if all are short. Otherwise it is the inverse hyperbolic
/// sine of the value over their gross size. A threshold's unit is its slope in the coordinate.
struct Holdings {
  Holdings(const MixtureLaw& law, Vector weights);

  std::size_t size() const { return assets.size(); }
  /// The normals that move them, on the dense matrix.
  std::size_t rank() const { return motion->covariance.rank(); }
  bool has_shorts() const { return longs < held; }
  bool is_mixed() const { return has_shorts() && longs > 0; }
  double sign(std::size_t position) const { return position < longs ? 1.0 : -1.0; }
  /// Whether some combination of those held has no variance.
  bool is_singular() const;
  /// Whether the samplers that rest on a convex fall and a dense root apply.
  bool is_long_and_dense() const;
  /// Throws, naming the `subject`, if there are shorts.
  void require_long(const char* subject) const;

  /// Of a value of the whole portfolio; infinite if the signs rule it out.
  double coordinate(double x) const;
  Threshold threshold(double coordinate) const;
  /// The coordinate of a value to condition on. Throws if the signs rule it out.
  double checked_coordinate(double x) const;
  /// The coordinate at the clock t, if all normals are 0.
  double centre(double t) const;
  /// And the logs of the held positions' sizes there, in the threshold's unit.
  Vector means_at(const Threshold& x, double t) const;
  /// What an asset loses if it grows by this factor, unless it is riskless.
  Bounded loss_of(std::size_t asset, const Bounded& growth) const;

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
  std::size_t longs = 0;
  std::size_t held = 0;
  /// The asset of each position.
  std::vector<std::size_t> assets;
  /// Twins of opposite signs are netted into one of them, and the others are then not held.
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
  /// By asset, what a riskless position gains.
  std::vector<std::optional<double>> sure_gains;
  double log_gross = 0.0;

 private:
  double coordinate_of(const Bounded& value) const;
};

/// Whether no combination of the coordinates has the variance 0.
bool has_full_rank(const Covariance& covariance);

}  // namespace fartail::detail
