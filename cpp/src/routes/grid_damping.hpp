// Which strikes share a pass of a recursion, and under what damping.
#pragma once

#include "payoffs/claim.hpp"
#include "routes/grid_range.hpp"

namespace fartail::detail {

struct DampingGroup {
  /// By their places among the options given.
  std::vector<std::size_t> members;
  /// For an average, by step; for an induction, by stage.
  Vector dampings;
  double log_magnification = 0.0;
};

/// Whether y may rise so far that an undamped call would magnify rounding.
bool rises_far(const Recursion& recursion);

/// For options of one kind on the sum's terms, whose log strikes are over its forward. It
/// fills in their bounds.
std::vector<DampingGroup> group_averages(const SignedSum& sum, std::size_t asset, Recursion& all);

/// The same for options that each come from one of these inductions.
std::vector<DampingGroup> group_inductions(const std::vector<Induction>& inductions,
                                           Recursion& all);

}  // namespace fartail::detail
