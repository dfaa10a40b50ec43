// A log price is smooth in the log strike, so a few strikes give many, with relative accuracy
// however far out they lie (Gass, Glau, Mahlstedt and Mair 2018).
#pragma once

#include <functional>

#include "numerics/bounded.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

using ValueAtStrike = std::function<Bounded(double log_strike, double tolerance)>;

/// The values at these log strikes: interpolated where that saves time and meets the tolerance, and
/// else each on its own. No polynomial spans `log_kink`, which may be infinite.
std::vector<Bounded> across_strikes(const ValueAtStrike& value, const Vector& log_strikes,
                                    double log_kink, double tolerance);

}  // namespace fartail::detail
