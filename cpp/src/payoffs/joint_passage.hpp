// The event that every asset lies beyond one level at one date. It is convex in the log returns, so
// one tilt serves it.
#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

/// One Esscher parameter, held over the steps up to a date.
struct HeldTilt {
  std::size_t step;
  Vector parameter;
  /// The log of the largest weighted payoff, which bounds the value.
  double log_bound;
};

/// The tilt for the option on the asset that passes last, with its bound in the shape's unit.
HeldTilt joint_passage(const Underlying& on, std::size_t step, double level, Kind side,
                       Shape shape);

/// False if floors, or perfect correlations, keep the assets from all being there.
bool can_all_pass(const Underlying& on, std::size_t step, double level, Kind side);

/// An event that is drawn under just this tilt.
Event event_under(const Underlying& on, const HeldTilt& tilt);

}  // namespace fartail::detail
