// Given the clock the path is Gaussian. The normal direction that the optimal tilt points along is
// then integrated out in closed form (Curran 1994; Choi 2018).
#pragma once

#include "clocks/increment.hpp"
#include "laws/levy_process.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {

/// Above this many assets, principal components cost more time than they save.
constexpr std::size_t kMostRotatedAssets = 128;

using ClockIncrements = std::vector<std::shared_ptr<const ClockIncrement>>;

/// By step: the tilt of a law's clock under an Esscher tilt.
Vector clock_tilts(const Law& law, const Matrix& tilt);
/// Those tilts for a law that differs a little: as far from the edge of its domain.
Vector moved_clock_tilts(Vector tilts, const Law& from, const Law& to);
/// The increments under them; none for the calendar clock.
ClockIncrements tilted_increments(const Law& law, const Vector& tilts);

/// That direction and the rest, for Brownian motions of unit variance. Nothing here depends on the
/// spots or on sigma, so contracts that differ a little in those can share it.
struct Conditioning {
  /// The direction is the LinearForm of `direction`, or else of `chosen.shares`, on a law that
  /// offers given_clock().
  Conditioning(const SignedSum& sum, Mode chosen, const Matrix& direction = {});

  /// Whether it holds for a law with other parameters or dates.
  bool serves(const Law& other) const;
  /// If not, this does. It turns the same normals into paths that are close to the old ones.
  Conditioning moved_to(const std::shared_ptr<const Law>& other) const;

  std::size_t steps() const { return coefficients.rows(); }
  std::size_t assets() const { return coefficients.cols(); }
  /// The normals of each step.
  std::size_t factors() const { return loadings.cols(); }
  /// The Sobol coordinates of a step's clock, and of a factor at a node of the Brownian bridge.
  std::size_t clock_dimension(std::size_t step) const {
    return step * (first_factors_ + (clocks.empty() ? 0 : 1));
  }
  std::size_t normal_dimension(std::size_t node, std::size_t factor) const;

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
  ClockIncrements clocks;

 private:
  /// Adds the direction's own factor, on a path, to these rows of loadings.
  void set_loadings(const Matrix& rest);

  std::shared_ptr<const Law> law_;
  Vector clock_tilts_;
  /// By asset, how much its variance counts in the order of the factors.
  Vector importance_;
  /// A move may add factors to these, if it leaves a singular correlation.
  std::size_t first_factors_ = 0;
};

}  // namespace fartail::detail
