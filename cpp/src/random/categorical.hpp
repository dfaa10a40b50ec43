#pragma once

#include <algorithm>
#include <numeric>

#include "simd/buffer.hpp"

namespace fartail::detail {

/// A law on 0, 1, 2, ... with chances in proportion to given weights, drawn by inversion.
class Categorical {
 public:
  explicit Categorical(const Vector& weights = {1.0}) : below_(weights.size() + 1) {
    std::partial_sum(weights.begin(), weights.end(), below_.begin() + 1);
    const double total = below_.back();
    for (double& level : below_) level /= total;
  }

  std::size_t pick(double level) const {
    return std::upper_bound(below_.begin() + 1, below_.end() - 1, level) - below_.begin() - 1;
  }
  /// The levels that pick i run from below(i) to below(i + 1).
  double below(std::size_t i) const { return below_[i]; }
  double chance(std::size_t i) const { return below_[i + 1] - below_[i]; }

 private:
  Vector below_;
};

}  // namespace fartail::detail
