#include "engine/engine.hpp"

#include <atomic>
#include <chrono>

#include "engine/estimates.hpp"
#include "engine/parallel.hpp"
#include "engine/stopping.hpp"
#include "engine/verdict.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

constexpr double kDefaultRtol = 1e-3;
// Counts are kept in doubles, which are exact up to here.
constexpr std::uint64_t kLargestN = std::uint64_t{1} << 53U;
// Tallies wait this many at a time to be merged, which keeps memory flat in n.
constexpr std::size_t kLocalWave = 1U << 15U;
constexpr std::size_t kRemoteWave = 1U << 19U;
constexpr std::size_t kLeastWaveBlocks = 64;  // enough to share among threads
constexpr std::chrono::milliseconds kReportInterval{100};

/// Draws blocks on this machine's threads, and keeps each thread's worker between rounds.
class LocalDraw {
 public:
  LocalDraw(const Sampler& sampler, unsigned threads) : sampler_(sampler), threads_(threads) {}

  /// `report` is told now and then, on the calling thread, how many blocks are done.
  std::vector<Tally> operator()(const BlockRange& range,
                                const std::function<void(std::uint64_t)>& report = {}) {
    using std::chrono::steady_clock;
    const std::size_t blocks = range.last - range.first;
    const std::size_t size = sampler_.block_size;
    const unsigned threads = thread_count(threads_, blocks, sampler_.cost * size * blocks);
    if (workers_.size() < threads) workers_.resize(threads);
    std::vector<Tally> tallies(blocks * sampler_.outputs);
    std::atomic<std::uint64_t> done{0};
    auto last_report = steady_clock::now();
    parallel_for(threads, blocks, [&](unsigned thread, std::size_t offset) {
      if (!workers_[thread]) workers_[thread] = sampler_.make_worker();
      const std::uint64_t index = range.first + offset;
      const std::size_t samples = std::min<std::uint64_t>(size, range.total - index * size);
      workers_[thread]({range.seed, index, samples}, &tallies[offset * sampler_.outputs]);
      if (!report) return;
      ++done;
      if (thread == 0 && steady_clock::now() - last_report > kReportInterval) {
        last_report = steady_clock::now();
        report(done);
      }
    });
    return tallies;
  }

 private:
  const Sampler& sampler_;
  unsigned threads_;
  std::vector<BlockWorker> workers_;
};

}  // namespace

std::vector<Tally> draw_blocks(const Problem& problem, const BlockRange& range, unsigned threads) {
  const Sampler sampler = problem.sampler(range.job);
  return LocalDraw(sampler, threads)(range);
}

Engine::Engine(Settings settings, RemoteDraw remote)
    : settings_(std::move(settings)),
      remote_(std::move(remote)),
      seed_(seed_or_fresh(settings_.seed)) {
  if (settings_.n && (*settings_.n < 1 || *settings_.n > kLargestN)) {
    reject("n must lie between 1 and 2^53, got ", *settings_.n);
  }
  if (settings_.rtol) require_positive("rtol", *settings_.rtol);
  if (!settings_.n && !settings_.rtol) settings_.rtol = kDefaultRtol;
}

std::vector<Estimate> Engine::solve(const Problem& problem) {
  return held_to_rtol(problem.solve(*this), [&](std::size_t i) { return problem.is_bound(i); });
}

std::vector<Estimate> Engine::held_to_rtol(std::vector<Estimate> estimates,
                                           const std::function<bool(std::size_t)>& is_bound) const {
  const double tolerance = rtol().value_or(kInfinity);
  for (Estimate& estimate : estimates) {
    estimate.seed = seed_;
    if (std::isnan(estimate.log_value)) doubt(estimate, "the result is out of numerical range");
    if (estimate.rel_error > tolerance && is_bound(&estimate - estimates.data())) {
      doubt(estimate, missed_tolerance(estimate.rel_error, tolerance) +
                          (estimate.n > 0 ? text(", after ", estimate.n, " samples") : ""));
    }
  }
  return estimates;
}

void Engine::report(std::uint64_t drawn, std::uint64_t target) const {
  if (!settings_.progress) return;
  settings_.progress(drawn_by_earlier_jobs_ + std::min(drawn, target),
                     drawn_by_earlier_jobs_ + target);
}

std::vector<Estimate> Engine::run(const Sampler& sampler, const Job& job, double rtol_share) {
  const StoppingRule rule(
      sampler, settings_.n,
      settings_.rtol ? std::optional(*settings_.rtol * rtol_share) : std::nullopt);
  const std::size_t size = sampler.block_size;
  const std::size_t wave =
      std::max(kLeastWaveBlocks, (remote_ ? kRemoteWave : kLocalWave) / sampler.outputs);
  LocalDraw local(sampler, settings_.threads);
  const std::size_t outputs = sampler.outputs;
  const std::size_t groups = sampler.quasi_random ? kScramblings : 1;
  std::vector<Tally> totals(outputs * groups);
  std::vector<Estimate> estimates(outputs);

  std::uint64_t drawn = 0;
  bool must_go_on = false;
  for (std::uint64_t target = rule.first_target(); drawn < target;
       target = rule.next_target(drawn, estimates, must_go_on)) {
    const std::uint64_t blocks = (target + size - 1) / size;
    for (std::uint64_t first = drawn / size; first < blocks; first += wave) {
      const BlockRange range{job, seed_, first, std::min<std::uint64_t>(first + wave, blocks),
                             target};
      std::function<void(std::uint64_t)> on_blocks;
      if (settings_.progress) {
        on_blocks = [&](std::uint64_t done) { report((first + done) * size, target); };
      }
      const std::vector<Tally> tallies =
          remote_ ? remote_(range, sampler.cost * size * (range.last - first))
                  : local(range, on_blocks);
      for (std::size_t i = 0; i < tallies.size(); ++i) {
        totals[i % outputs * groups + (first + i / outputs) % groups].merge(tallies[i]);
      }
      report(range.last * size, target);
    }
    must_go_on = drawn == 0 && has_heavy_tail(sampler, totals.data(), groups);
    drawn = target;
    for (std::size_t i = 0; i < outputs; ++i)
      estimates[i] = judge(sampler, &totals[i * groups], groups, i);
  }
  drawn_by_earlier_jobs_ += drawn;
  return estimates;
}

}  // namespace fartail::detail
