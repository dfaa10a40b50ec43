// Runs a recursion on ever finer and wider grids. It stops at the tolerance or at its work limit;
// the error says which, and is infinite if the grids show no convergence at all.
#pragma once

#include "routes/grid_range.hpp"

namespace fartail::detail {

/// What is wanted of it.
struct Wanted {
  double tolerance;
  /// Whether S dV/dS and S^2 d2V/dS2 follow the value V. There must be one option.
  bool spot_derivatives = false;
  /// If given, the derivative in a parameter of the cumulant a unit of time comes last.
  Derivative of_cumulant = {};
};

/// The value of each option with its offset, and then what else is wanted.
std::vector<Bounded> refine(const Recursion& recursion, const Wanted& wanted);

}  // namespace fartail::detail
