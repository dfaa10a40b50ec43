#pragma once

#include "joint/sum_geometry.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// The ways for a sum to be small, at the geometry's direction and radius. A place is a w.
Ways small_sum_ways(const TabulatedSum& sum, SumGeometry& geometry);

}  // namespace fartail::detail
