#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "distributions/normal_mixture.hpp"

namespace fartail::detail {

/// A checked portfolio, with the risky assets that it holds first. Position i is worth
/// exp(levels[i] + T drift[i] + sqrt(T) N_i); an asset of weight 0 counts with weight 1.
struct Holdings {
  Holdings(const NormalMixture& law, const Values& weights);

  std::size_t size() const { return assets.size(); }

  /// The log of what a threshold leaves for the risky positions. Throws if that is nothing.
  double log_room(double x) const;

  /// S c and c' S c, for a vector over the positions held.
  Vector times_cov(const Vector& c) const;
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
  Vector drift;
  Vector deviations;
  /// Among the positions held.
  Matrix cov;
  /// N = root' times independent normals, over all positions.
  Matrix root;
  double total_weight = 0.0;
  /// The value of the riskless positions, which are not counted among those held.
  double cash = 0.0;
  /// By asset.
  Vector amounts;
};

}  // namespace fartail::detail
