#pragma once

#include "routes/rainbow_piece.hpp"

namespace fartail::detail {

/// How to draw one piece: the order of its box, the law of the clock, and at each clock the means
/// of the minimax tilt (Botev 2017). Any of these give an unbiased estimator, so trades that differ
/// a little can share them.
struct PieceProposal {
  PieceProposal(const RainbowPiece& piece, const MaturityClock& clock);

  /// Writes the mean of each asset's normal at this y, `stride` apart.
  void write_means(double y, double* out, std::size_t stride) const;

  /// Where the box's tangents touch.
  double touch = 0.0;
  /// Assets, from the deciding one on.
  std::vector<std::size_t> order;
  /// Of y, if the clock is random.
  LogLinearLaw clock_law;
  /// Increasing y, each with its means by asset.
  std::vector<std::pair<double, Vector>> means;
};

}  // namespace fartail::detail
