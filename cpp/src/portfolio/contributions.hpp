#pragma once

#include "portfolio/conditional_means.hpp"
#include "portfolio/support.hpp"

namespace fartail::detail {

/// By asset, the Euler contributions to the value at risk, for Side::equal, or else to the expected
/// shortfall. Each is held to rtol of the largest. Its jobs are those of a quantile, and of
/// ConditionalMeans::of_holdings.
std::vector<Estimate> contributions(Engine& engine, const Holdings& holdings,
                                    const Support& support, Method method, Side side, double level);

}  // namespace fartail::detail
