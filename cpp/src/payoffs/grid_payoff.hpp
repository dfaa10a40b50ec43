// A put or call as weights on the nodes of a grid.
#pragma once

#include "payoffs/value_grid.hpp"

namespace fartail::detail {

/// Each row of `out` becomes the payoff within the region times exp(-damping y), over the
/// exponential of the result. Its sum against a smooth function is the integral, to third order at
/// the region's edge and to fifth at the strike. A call ends at `highest`.
double lay_payoff(const NestedGrids& grids, const Vanilla& option, ValueGrid::Region region,
                  double damping, double highest, Panel& out);

/// Makes such weights vanish on the `side` of a node: the trapezoid rule's weights at an end, with
/// its Euler-Maclaurin term.
void cut_at(std::size_t node, Kind side, std::size_t nodes, double* values);

/// The same at any fractional index, on the grid or off it.
void cut_between(double position, Kind side, std::size_t nodes, double* values);

/// Lagrange's interpolation at a fractional index. Its order is high, since the windows of nested
/// grids are steep and differences of what is read there must be smooth.
class PointWeights {
 public:
  static constexpr std::size_t kNodes = 12;

  /// The position is at least kNodes / 2 from either end.
  explicit PointWeights(double position);

  double read(const double* values) const {
    return kernels().dot(kNodes, weights_, values + first_);
  }
  /// The transpose.
  void add(double mass, double* values) const {
    kernels().add_scaled(kNodes, mass, weights_, values + first_);
  }

 private:
  std::size_t first_;
  double weights_[kNodes];
};

}  // namespace fartail::detail
