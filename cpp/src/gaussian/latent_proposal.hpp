#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "gaussian/latent.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {

/// The sampling law of a Latent, and the tilt to use given it.
///
/// Cells of s each have the minimax tilt of one node. In each, a line lies above the log density of
/// s plus the log of the largest weight, and the proposal is proportional to its exponential: the
/// envelope of Gilks and Wild (1992).
class LatentProposal {
 public:
  /// The search for the likeliest s begins at `start`.
  LatentProposal(const OrderedBox& box, std::unique_ptr<Latent> latent, double start);

  struct Draw {
    double position;
    double stretch;
    double shift;
    /// The log density of s, less that of the proposal.
    double log_weight;
    std::size_t cell;
  };
  Draw draw(double level) const;
  const Vector& loadings() const { return latent_->loadings; }

  /// The means to use with a draw. Those of its own cell keep the weights below log_bound();
  /// `smooth` interpolates between nodes instead, which has less variance.
  void write_means(const Draw& draw, bool smooth, double* out, std::size_t stride) const;

  /// Absent if some node's tilt did not converge.
  std::optional<double> log_bound() const;

 private:
  struct Cell {
    double node;
    double position;
    MinimaxTilt tilt;
    Line line;
    double low = 0.0;
    double high = 0.0;
    bool is_below_cliff = false;
  };

  Cell cell_at(const OrderedBox& box, double s, Vector start) const;
  void lay_nodes(const OrderedBox& box, double start);
  void refine_nodes(const OrderedBox& box);

  std::unique_ptr<Latent> latent_;
  std::vector<Cell> cells_;
  Categorical choice_;
  double log_total_ = 0.0;
};

}  // namespace fartail::detail
