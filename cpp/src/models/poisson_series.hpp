// Options on a diffusion with normal jumps, as a Poisson mixture of lognormal prices.
#pragma once

#include "models/family.hpp"

namespace fartail::detail {

/// A Family's `strip`. The values are sigma, and the jumps' intensity, mean and deviation.
Matrix by_poisson_series(const Vector& values, const Strip& strip, double negligible);

}  // namespace fartail::detail
