#pragma once

#include <cstddef>
#include <cstdint>

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// Writes `size` rows of exp(Y) given X <= x.
void draw_scenarios(const Holdings& holdings, double x, std::size_t size, std::uint64_t seed,
                    double* out);

}  // namespace fartail::detail
