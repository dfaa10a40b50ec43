// Given the clock the path is Gaussian. The normal direction that the optimal tilt points along is
// then integrated out in closed form (Curran 1994; Choi 2018).
#pragma once

#include "clocks/increment.hpp"
#include "laws/levy_process.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {

/// Above this many assets, principal components cost more time than they save.
constexpr std::size_t kMostRotatedAssets = 128;

/// That direction and the rest, for Brownian motions of unit variance. Nothing here depends on the
/// spots or on sigma, so contracts that differ a little in those can share it.
struct Conditioning {
  /// The direction is the LinearForm of `chosen.shares`, on a law that offers given_clock().
  Conditioning(const SignedSum& sum, Mode chosen);

  std::size_t steps() const { return coefficients.rows(); }
  std::size_t assets() const { return coefficients.cols(); }
  /// The normals of each step.
  std::size_t factors() const { return loadings.cols(); }

  Mode mode;
  /// The kind that will be valued.
  Kind kind;
  /// The direction's coefficients on each step's increments, and the correlation matrix times them.
  Matrix coefficients;
  Matrix covariances;
  /// The direction's variance per unit of the clock, on each step.
  Vector variances;
  /// Assets by factors, most important first. With one step, the direction itself is left out.
  Matrix loadings;
  /// Whether some asset falls as the direction rises.
  bool has_mixed_signs = false;
  /// False if the direction is a perfect hedge.
  bool is_usable = true;
  /// How fast a call's log value can grow in a standard normal that is left; sampling that normal
  /// has infinite variance from 1/2 on.
  double curvature = 0.0;
  /// By step; empty for the calendar clock.
  std::vector<std::shared_ptr<const ClockIncrement>> clocks;
};

}  // namespace fartail::detail
