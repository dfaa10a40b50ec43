#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// The log of the greatest value that the positions' sizes never add up to less than, if their
/// covariance is singular. It is -inf unless some long portfolio of them has no variance.
double log_floor(const Holdings& holdings);

}  // namespace fartail::detail
