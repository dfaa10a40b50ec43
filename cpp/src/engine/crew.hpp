// Who draws a job's blocks: the threads that a call has to spare, or other processes.
#pragma once

#include <atomic>
#include <exception>

#include "engine/problem.hpp"

namespace fartail::detail {

/// The blocks [first, last) of a job, in a run that has `total` samples at the end of this round.
struct BlockRange {
  Job job;
  std::uint64_t seed;
  std::uint64_t first;
  std::uint64_t last;
  std::uint64_t total;
};

/// Has a range drawn elsewhere, by draw_blocks. One thread here would take about `seconds`.
using RemoteDraw = std::function<std::vector<Tally>(const BlockRange& range, double seconds)>;

/// The tallies of a range: block by block, then output by output.
std::vector<Tally> draw_blocks(const Sampler& sampler, const BlockRange& range, unsigned threads);

/// Thrown at a round that would outlast the crew's patience.
struct RoundTooLong : std::exception {};

/// What the jobs of one call share.
struct Crew {
  unsigned threads = 1;
  /// Those of them that are not at work.
  std::atomic<unsigned> idle{0};
  RemoteDraw remote;
  /// In seconds of one thread.
  double patience = kInfinity;
  bool has_deadline = false;
  /// Samples.
  std::atomic<std::uint64_t> drawn{0};
};

/// Draws one job, and keeps each thread's worker between rounds. It borrows both arguments.
class JobDrawer {
 public:
  JobDrawer(const Sampler& sampler, Crew& crew) : sampler_(sampler), crew_(crew) {}

  /// The tallies of a wave: the range's first blocks, one at least. The clock decides how many.
  std::vector<Tally> wave(BlockRange range);

 private:
  std::vector<Tally> locally(const BlockRange& range, unsigned threads);

  const Sampler& sampler_;
  Crew& crew_;
  std::vector<BlockWorker> workers_;
  /// On one thread: a block of the last wave, and all blocks so far.
  double seconds_a_block_ = 0.0;
  double seconds_ = 0.0;
};

}  // namespace fartail::detail
