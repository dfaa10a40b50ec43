#pragma once

#include <cstddef>
#include <cstdint>

#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// gaussian::truncated_rvs, into `size` rows of memory that the caller supplies.
void draw_truncated(const CentredLaw& law, const gaussian::Box& box, const Values& mean,
                    std::size_t size, std::uint64_t seed, double* out);

}  // namespace fartail::detail
