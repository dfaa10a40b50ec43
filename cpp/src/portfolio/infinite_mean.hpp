#pragma once

#include "portfolio/integrands.hpp"

namespace fartail::detail {

/// Whether the mean of exp(integrand) is infinite given X <= x, or given X = x. The answer is the
/// same for every x, and no sample can show it.
bool has_infinite_mean(const Holdings& holdings, const LogCombination& integrand, Side side);

}  // namespace fartail::detail
