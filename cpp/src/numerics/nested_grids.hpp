// Even grids round one point, each four times as fine and as short as the last.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "numerics/convolution.hpp"
#include "numerics/normal.hpp"

namespace fartail::detail {

/// They span heavy tails and resolve a sharp peak at once. A function is a Panel with a row for
/// each level, and is the sum of its rows. Near the centre all but the finest vanish, so whatever
/// acts point by point may act on each row alone.
///
/// A convolution splits the function into bands of frequency, as a Laplacian pyramid does (Burt and
/// Adelson 1983). A high band of a kernel has no tails, so a short grid holds it.
class NestedGrids {
 public:
  static constexpr std::size_t kRatio = 4;
  /// The fewest nodes at which grids can nest.
  static constexpr std::size_t kLeastNodes = 512;

  struct Level {
    double y(std::size_t node) const { return first + spacing * static_cast<int>(node); }
    double position(double at) const { return (at - first) / spacing; }

    double first;
    double spacing;
    /// The node that lies on the centre.
    std::size_t centre;
  };

  /// Each level has `nodes`, a power of two. The first covers `range` and a margin, and `depth`
  /// more lie within it. With `splines`, convolve() takes masses that were shared out by a
  /// spread_by_splines, and undoes their blur.
  NestedGrids(Interval range, double centre, std::size_t nodes, std::size_t depth, bool splines);

  /// That of a single level.
  static double spacing_for(Interval range, std::size_t nodes);

  std::size_t nodes() const { return nodes_; }
  const std::vector<Level>& levels() const { return levels_; }
  Panel zeros() const { return {levels_.size(), nodes_}; }
  /// The first node at y or above, or nodes() if there is none.
  std::size_t node_from(const Level& level, double y) const {
    return static_cast<std::size_t>(std::clamp(std::ceil(level.position(y)), 0.0, 1.0 * nodes_));
  }
  /// The finest level that holds most of a function at y.
  const Level& finest_at(double y) const;
  /// Rows that each hold all of a function become its parts.
  void share_out(Panel& values) const;

  /// A level has nodes() / 2 waves. This is in radians per node.
  double frequency(std::size_t wave) const { return convolution_.frequency(wave); }
  /// The factor for a wave that makes the levels' bands add up.
  double gain(std::size_t level, std::size_t wave) const {
    return gains_.row(level == 0 ? 0 : 1)[wave];
  }
  /// For each level, `multipliers` has two rows: the real and imaginary parts of the kernel's
  /// transform, times gain().
  void convolve(const Panel& multipliers, Panel& values);

 private:
  /// The first node of the level before this one that lies within it.
  std::size_t patch_start(std::size_t level) const {
    return levels_[level - 1].centre - nodes_ / (2 * kRatio);
  }
  void pass_up(std::size_t level, Panel& values);
  void pass_down(std::size_t level, Panel& values);

  std::size_t nodes_;
  std::vector<Level> levels_;
  NegacyclicConvolution convolution_;
  Panel spectra_;
  Panel gains_;   // of the first level, and of the others
  Vector taper_;  // at the ends of the first level

  // A patch is the part of a level that the next one covers.
  std::unique_ptr<const NegacyclicConvolution> patch_convolution_;
  Buffer patch_;
  Panel patch_spectrum_;
  std::vector<std::size_t> same_wave_;  // on the next level, for each wave of a patch
  Vector upward_gains_;
  Vector window_;  // over an inner level
  Vector patch_window_;
};

}  // namespace fartail::detail
