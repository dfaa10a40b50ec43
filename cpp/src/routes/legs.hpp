#pragma once

#include "routes/route.hpp"

namespace fartail::detail {

/// Undiscounted, for each of these strikes. The error is infinite where no deterministic route
/// applies.
std::vector<Bounded> deterministic_values(const Trade& trade, RowRange strikes, double tolerance);

/// Control variates serve the price alone. So the price without them, whose noise is like that of
/// the Greeks, is held to this many times rtol.
constexpr double kUncontrolledSlack = 10.0;

}  // namespace fartail::detail
