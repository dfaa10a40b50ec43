#pragma once

#include <cstddef>
#include <vector>

#include "engine/sampler.hpp"
#include "gaussian/box_proposal.hpp"

namespace fartail::detail {

/// One thread's scratch space for drawing from a BoxProposal, kBatch samples at a time.
class BoxDrawer {
 public:
  explicit BoxDrawer(const BoxProposal& proposal);

  /// Writes log weights whose exponentials have the box's probability as their mean.
  void draw_weights(const Uniforms& levels, double* out) { draw(levels, false, out); }
  /// The same, with points to go with them.
  void draw_points(const Uniforms& levels, double* out) { draw(levels, true, out); }
  /// A coordinate of one of those points, by its row of the OrderedBox.
  double point(std::size_t sample, std::size_t row) const;
  /// A Student point is a Gaussian one over this.
  double radius(std::size_t sample) const { return radius_[sample]; }

 private:
  void draw(const Uniforms& levels, bool with_points, double* log_weight);
  void draw_latent(const LatentProposal& latent, const Uniforms& levels, bool smooth, double* out);
  void add_known_terms(std::size_t column);
  void bound_column(std::size_t column);

  const BoxProposal& proposal_;
  Panel means_;
  Panel normals_;
  Panel known_;  // for each row, its terms from the factor and the columns before its own
  Intervals intervals_{kBatch};
  Buffer radius_{kBatch};
  Buffer level_{kBatch};
  Buffer log_mass_{kBatch};
  std::vector<std::size_t> column_of_;
};

}  // namespace fartail::detail
