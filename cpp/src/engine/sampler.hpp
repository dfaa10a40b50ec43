// What an estimator must supply to run on the engine.
#pragma once

#include <functional>
#include <string>

#include "engine/tally.hpp"
#include "random/sobol.hpp"
#include "random/stream.hpp"

namespace fartail::detail {

/// A block's samples depend on these numbers only, not on the thread or process that draws them.
struct Block {
  std::uint64_t seed;
  std::uint64_t index;
  std::size_t samples;
};

/// A quasi-random run takes its error from this many independent scramblings (Owen 1995). Their
/// means are skewed, so fewer give intervals that cover too seldom. Block b belongs to scrambling
/// b % 32.
constexpr std::size_t kScramblings = 32;

/// Pilot runs tune a sampler in the same way for every seed.
constexpr std::uint64_t kPilotSeed = 0x70696c6f74;

/// The points of a block in a quasi-random run. Different `stream`s are independent.
inline SobolPoints quasi_random_points(const Block& block, std::uint64_t stream = 0) {
  return {derived_seed(block.seed, stream), block.index % kScramblings,
          block.index / kScramblings * block.samples, block.samples};
}

/// Writes kBatch uniforms for a dimension of the unit cube.
using Uniforms = std::function<void(std::size_t dimension, double* out)>;

/// Draws a block and writes one tally per output. It owns its scratch space, and serves one thread.
using BlockWorker = std::function<void(const Block& block, Tally* tallies)>;

/// How an estimator's variance compares with crude Monte Carlo's.
enum class Baseline {
  none,
  itself,         // it is crude Monte Carlo
  plain_squares,  // the tallies carry crude Monte Carlo's second moment
};

/// A part of the integral that is known from outside the sampler, and that it seldom draws.
struct RarePart {
  /// About its share of the whole.
  double share;
  /// About the chance that a sample falls in it.
  double chance;
};

struct Sampler {
  void hold_first_output_only() {
    rtol_multiples.assign(outputs, kInfinity);
    rtol_multiples[0] = 1.0;
  }

  std::string method;
  std::function<BlockWorker()> make_worker;
  std::size_t block_size = 1024;
  /// Whether blocks use quasi_random_points. Their size is then a power of two, and always whole.
  bool quasi_random = false;
  /// Enough pseudo-random samples for a first estimate of the variance.
  double first_round = 4096;
  /// How many quantities each sample estimates.
  std::size_t outputs = 1;
  /// By output, if not empty: the multiple of rtol that it is held to. With an infinite one, doubts
  /// about it do not prolong the run either.
  Vector rtol_multiples;
  /// The work of one sample, in path steps (a few nanoseconds each). The estimators
  /// model it roughly: it sets thread counts, work limits and the choice between two of them.
  double cost = 1.0;
  /// Every sample is multiplied by exp(log_factor).
  double log_factor = 0.0;
  Baseline baseline = Baseline::none;
  /// How far, relative to the mean, a sample too rare to have been seen may lie from the rest.
  double unseen_distance = 1.0;
  /// Whether control variates leave a skewed remainder, whose error must allow for more than its
  /// spread shows.
  bool is_controlled = false;
  /// By output, if not empty: the log of a bound on an error that all samples share.
  Vector log_biases;
  /// Until these have been drawn often, they count in the error.
  std::vector<RarePart> rare_parts;
  /// The log of a value that the first output cannot lie below, such as a sub-event's.
  double log_lower_bound = -kInfinity;
  /// With fewer samples than this the error bar is known to mislead, for the reason `caveat`.
  double least_trusted = 0.0;
  std::string caveat;
};

}  // namespace fartail::detail
