#pragma once

#include "routes/rainbow_piece.hpp"

namespace fartail::detail {

/// How to draw one piece: the order of its box, the law of the clock, and at each clock the means
/// of the minimax tilt (Botev 2017). Any of these give an unbiased estimator, so trades that differ
/// a little can share them.
struct PieceProposal {
  PieceProposal(const RainbowPiece& piece, const MaturityClock& clock);

  /// Where the box's tangents touch.
  double touch = 0.0;
  /// Assets, from the deciding one on.
  std::vector<std::size_t> order;
  /// Absent for the calendar.
  std::optional<ClockMap> clock_map;
  /// The mean of each asset's normal, in a row for each knot of that map, or else in one.
  Matrix means;
};

}  // namespace fartail::detail
