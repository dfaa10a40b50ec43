// Shares out point masses among the nodes of an even grid by quintic B-splines. Once their blur is
// undone, that is the transpose of spline interpolation (Unser, Aldroubi and Eden 1993).
#pragma once

#include "simd/buffer.hpp"

namespace fartail::detail {

/// The factor by which it shrinks a wave of this many radians a node.
double spline_blur(double frequency);

class SplineSpreader {
 public:
  explicit SplineSpreader(std::size_t nodes);

  /// `out` becomes the masses at these fractional indices. Those whose splines would stick
  /// out of the grid are dropped.
  void spread(std::size_t n, const double* positions, const double* masses, double* out);

 private:
  std::size_t nodes_;
  Panel moments_;  // of the masses in each cell, about its left end
  Panel shares_;   // what each cell gives to the nodes near it
};

}  // namespace fartail::detail
