#pragma once

#include "clocks/clock.hpp"

namespace fartail::detail {

/// Samples a driver's tilted increment by inverting its distribution function, which is tabulated
/// from the transform to within 1e-9. `core` is the scale of its small jumps over `dt`.
StepSampler tabulated_step(const Driver& driver, double dt, double s, double core);

}  // namespace fartail::detail
