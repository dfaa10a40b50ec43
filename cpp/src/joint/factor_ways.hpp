#pragma once

#include "joint/factor_event.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// The log radius has about one over this as its deviation.
inline double radius_precision(double df) { return std::sqrt(2.0 * df); }

/// The ways of an event among its factors. A place is x and then, with df, the log radius times
/// radius_precision. `hints` are values of x at the radius 1 that bring the event about, and the
/// nearest point of the event is about `distance` away.
Ways factor_ways(const FactorEvent& event, const std::vector<Vector>& hints, double distance);

}  // namespace fartail::detail
