#pragma once

#include "fartail/options.hpp"

namespace fartail::detail {

/// The schedule's checked times. If there are `past` fixings, none need be left, and the maturity
/// may then be today.
std::vector<double> times_left(const Fixings& schedule, double maturity, const Values& past);

}  // namespace fartail::detail
