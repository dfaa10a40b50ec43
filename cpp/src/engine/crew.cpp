#include "engine/crew.hpp"

#include <chrono>

#include "engine/parallel.hpp"

namespace fartail::detail {
namespace {

// Tallies wait this many at a time to be merged, which keeps memory flat in n.
constexpr std::size_t kLocalWave = 1U << 15U;
constexpr std::size_t kRemoteWave = 1U << 19U;
constexpr std::size_t kLeastWaveBlocks = 64;  // enough to share among threads
// Where something may change, such as a thread falling idle, a wave lasts this long.
constexpr double kShortWaveSeconds = 0.01;
// A shorter timing is mostly that of making a worker.
constexpr double kLeastTelling = 2e-3;
constexpr double kSecondsAStep = 5e-9;

std::uint64_t samples_in(const BlockRange& range, std::uint64_t first, std::uint64_t last,
                         std::size_t block_size) {
  return std::min(last * block_size, range.total) - first * block_size;
}

/// Up to so many of a crew's idle threads, while it lives.
class Helpers {
 public:
  Helpers(Crew& crew, unsigned wanted) : crew_(crew) {
    unsigned idle = crew.idle;
    do {
      count = std::min(idle, wanted);
    } while (!crew.idle.compare_exchange_weak(idle, idle - count));
  }
  ~Helpers() { crew_.idle += count; }
  Helpers(const Helpers&) = delete;
  Helpers& operator=(const Helpers&) = delete;

  unsigned count = 0;

 private:
  Crew& crew_;
};

}  // namespace

std::vector<Tally> JobDrawer::wave(BlockRange range) {
  const std::uint64_t left = range.last - range.first;
  const bool is_timed = seconds_ > 0.0;
  const bool is_telling = seconds_ > kLeastTelling;
  if (is_telling && seconds_a_block_ * left > crew_.patience) throw RoundTooLong();
  const auto keep_first = [&](double blocks) {
    range.last = range.first + static_cast<std::uint64_t>(std::min<double>(left, blocks));
  };
  const auto most = [&](std::size_t tallies) {
    return static_cast<double>(std::max(kLeastWaveBlocks, tallies / sampler_.outputs));
  };
  if (crew_.remote && is_timed) {
    keep_first(most(kRemoteWave));
    std::vector<Tally> tallies = crew_.remote(range, seconds_a_block_ * (range.last - range.first));
    crew_.drawn += samples_in(range, range.first, range.last, sampler_.block_size);
    return tallies;
  }
  // A user's function may be far slower than the sampler supposes.
  const double cost = std::max(sampler_.cost * sampler_.block_size,
                               is_telling ? seconds_a_block_ / kSecondsAStep : 0.0);
  const unsigned useful = crew_.remote ? 1 : thread_count(crew_.threads, left, cost * left);
  const Helpers helpers(crew_, useful - 1);
  const unsigned threads = 1 + helpers.count;
  const bool is_short = crew_.remote || crew_.has_deadline || crew_.patience < kInfinity ||
                        threads < std::min<std::uint64_t>(crew_.threads, left);
  const double in_time = is_timed ? std::ceil(kShortWaveSeconds / seconds_a_block_) : 1.0;
  keep_first(std::min(most(kLocalWave), is_short ? threads * in_time : kInfinity));
  return locally(range, threads);
}

std::vector<Tally> JobDrawer::locally(const BlockRange& range, unsigned threads) {
  const auto start = std::chrono::steady_clock::now();
  const std::size_t blocks = range.last - range.first;
  if (workers_.size() < threads) workers_.resize(threads);
  std::vector<Tally> tallies(blocks * sampler_.outputs);
  parallel_for(threads, blocks, [&](unsigned thread, std::size_t offset) {
    if (!workers_[thread]) workers_[thread] = sampler_.make_worker();
    const std::uint64_t index = range.first + offset;
    const std::size_t samples = samples_in(range, index, index + 1, sampler_.block_size);
    workers_[thread]({range.seed, index, samples}, &tallies[offset * sampler_.outputs]);
    crew_.drawn += samples;
  });
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  const double seconds = std::max(elapsed.count(), kSecondsAStep) * threads;
  seconds_ += seconds;
  seconds_a_block_ = seconds / blocks;
  return tallies;
}

std::vector<Tally> draw_blocks(const Sampler& sampler, const BlockRange& range, unsigned threads) {
  Crew crew;
  crew.threads = most_threads(threads);
  crew.idle = crew.threads - 1;
  JobDrawer drawer(sampler, crew);
  std::vector<Tally> all;
  for (BlockRange rest = range; rest.first < rest.last;) {
    const std::vector<Tally> tallies = drawer.wave(rest);
    all.insert(all.end(), tallies.begin(), tallies.end());
    rest.first += tallies.size() / sampler.outputs;
  }
  return all;
}

}  // namespace fartail::detail
