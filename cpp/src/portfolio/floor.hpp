#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// The log of the greatest value that the risky positions never fall below. It is -inf unless some
/// long portfolio of them has no variance.
double log_floor(const Holdings& holdings);

}  // namespace fartail::detail
