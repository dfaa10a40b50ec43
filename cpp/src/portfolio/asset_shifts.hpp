#pragma once

#include <optional>

#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

/// A portfolio can rise to x by a large move of any one asset, and each of those is a peak of its
/// own. This moves half of the samples towards one of them.
class AssetShifts {
 public:
  /// `rest` holds the loadings of the normals that are drawn, and `time` is a typical clock.
  static std::optional<AssetShifts> if_above_centre(const Holdings& holdings, const Matrix& rest,
                                                    double log_x, double time);

  /// Shifts the positions' Gaussian parts, which `draws.intercepts` holds, and corrects the
  /// weights. Uniform `levels` choose the asset.
  void apply(const double* levels, const double* root_times, TailDraws& draws) const;

 private:
  AssetShifts() = default;

  /// For each position held, the covariance of the drawn part with every position.
  Matrix cov_;
  /// The multiplier of each shift, times the clock.
  Vector multipliers_;
  Vector log_shares_;
  Categorical choice_;
};

}  // namespace fartail::detail
