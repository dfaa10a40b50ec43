// Contracts on the least or the largest of weights[i] S_i. Empty weights are all ones.
#pragma once

#include "fartail/options.hpp"

namespace fartail {}  // namespace fartail
