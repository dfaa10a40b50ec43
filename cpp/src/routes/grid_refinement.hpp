// Runs a recursion on ever finer and wider grids. It stops at the tolerance or at its work limit;
// the error says which, and is infinite if the grids show no convergence at all.
#pragma once

#include "payoffs/value_grid.hpp"

namespace fartail::detail {

/// One recursion. Values are in units of the strike.
struct Recursion {
  ValueGrid::Setup setup;
  const TimeGrid& grid;
  /// The log of a bound on the value of the plain option.
  double log_bound;
  /// The least and the largest damping in use.
  Interval damping;
  std::function<Readings(ValueGrid&)> run;
  bool cuts = false;
  /// Whether the function on the grid ends as one of today's log price.
  bool ends_at_spot = false;
};

/// What is wanted of it.
struct Wanted {
  double tolerance;
  /// Whether S dV/dS and S^2 d2V/dS2 follow the value V.
  bool spot_derivatives = false;
  /// If given, the derivative in a parameter of the cumulant a unit of time comes last.
  Derivative of_cumulant = {};
};

/// What is wanted, of the recursion's value plus `offset`, whose S d/dS is `offset_slope`.
std::vector<Bounded> refine(const Recursion& recursion, const Wanted& wanted, const Bounded& offset,
                            const Bounded& offset_slope = {});

}  // namespace fartail::detail
