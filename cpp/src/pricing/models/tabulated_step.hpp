#pragma once

#include "pricing/clock.hpp"

namespace fartail::detail {

/// Samples a clock's tilted increment by inverting its distribution function, which is tabulated
/// from the transform to within 1e-9. `core` is the scale of its small jumps over `dt`.
ClockStep tabulated_step(const Clock& clock, double dt, double s, double core);

}  // namespace fartail::detail
