// What an estimator must supply to run on the engine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>

#include "engine/tally.hpp"

namespace fartail::detail {

/// A block's samples depend on these numbers only, not on the thread or process that draws them.
struct Block {
  std::uint64_t seed;
  std::uint64_t index;
  std::size_t samples;
};

/// Draws a block and writes one tally per output. It owns its scratch space, and serves one thread.
using BlockWorker = std::function<void(const Block& block, Tally* tallies)>;

/// How an estimator's variance compares with crude Monte Carlo's.
enum class Baseline {
  none,
  itself,         // it is crude Monte Carlo
  probability,    // crude Monte Carlo has variance p (1 - p)
  plain_squares,  // the tallies carry crude Monte Carlo's second moment
};

struct Sampler {
  std::string method;
  std::function<BlockWorker()> make_worker;
  std::size_t block_size = 1024;
  /// How many quantities each sample estimates.
  std::size_t outputs = 1;
  /// The work of one sample, in path steps (a few nanoseconds each).
  double cost = 1.0;
  /// Every sample is multiplied by exp(log_factor).
  double log_factor = 0.0;
  Baseline baseline = Baseline::none;
  /// With fewer samples than this the error bar is known to mislead, for the reason `caveat`.
  double least_trusted = 0.0;
  std::string caveat;
};

}  // namespace fartail::detail
