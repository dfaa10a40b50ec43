#pragma once

#include "engine/sampler.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

constexpr std::size_t kPilotBlocks = 16;

/// A block of a short quasi-random run that is the same for every seed.
inline Block pilot_block(std::size_t index) { return {kPilotSeed, index * kScramblings, kBatch}; }

struct QuantilePilot {
  double log_x;
  /// The slope of log cdf in log x there, and about its relative error.
  double elasticity;
  double elasticity_error;
  /// E[1 - X / x | X <= x].
  double shortfall;
};

/// A threshold at which the cdf is close to p, which lies in (0, 1).
QuantilePilot locate_quantile(const Holdings& holdings, double p);

}  // namespace fartail::detail
