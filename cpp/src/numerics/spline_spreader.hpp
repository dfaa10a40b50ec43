// Shares out point masses among the nodes of an even grid by quintic B-splines. Once their blur is
// undone, that is the transpose of spline interpolation (Unser, Aldroubi and Eden 1993).
#pragma once

#include <cstddef>

namespace fartail::detail {

/// The factor by which it shrinks a wave of this many radians a node.
double spline_blur(double frequency);

/// The nodes of `out` become the masses at these fractional indices, which must not fall. Those
/// whose splines would stick out of the grid are dropped. Both inputs are padded.
void spread_by_splines(std::size_t n, const double* positions, const double* masses,
                       std::size_t nodes, double* out);

}  // namespace fartail::detail
