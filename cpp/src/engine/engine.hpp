// The one sampling loop. Samples are cut into fixed blocks whose tallies merge in block order, so
// a result is the same, bit for bit, whoever draws which block.
#pragma once

#include <vector>

#include "engine/sampler.hpp"
#include "fartail/estimate.hpp"
#include "fartail/settings.hpp"

namespace fartail::detail {

class Engine;

/// Names one sampler of a Problem, with every choice that was made on the way to it.
struct Job {
  /// The strike, box or level.
  std::size_t item = 0;
  /// The route, or the independent block of a box.
  std::size_t part = 0;
  /// How often the step of a finite difference has been shortened.
  std::size_t refinement = 0;
  /// The log of a threshold that a search has chosen.
  double log_threshold = 0.0;
  /// What the deterministic parts of the estimator aim at.
  double tolerance = 0.0;
};

/// Everything that one call estimates. Another process can build the same problem from the call's
/// arguments, and then draw any block of any of its jobs.
class Problem {
 public:
  virtual ~Problem() = default;
  /// The results, with `engine` running whichever jobs they need.
  virtual std::vector<Estimate> solve(Engine& engine) const = 0;
  virtual Sampler sampler(const Job& job) const = 0;
  /// Whether a result, by its index, is held to rtol.
  virtual bool is_bound(std::size_t /*result*/) const { return true; }
};

/// The blocks [first, last) of a job, in a run that has `total` samples at the end of this round.
struct BlockRange {
  Job job;
  std::uint64_t seed;
  std::uint64_t first;
  std::uint64_t last;
  std::uint64_t total;
};

/// Has a range drawn elsewhere, by draw_blocks. `cost` is the range's work in path steps.
using RemoteDraw = std::function<std::vector<Tally>(const BlockRange& range, double cost)>;

/// The tallies of a range: block by block, then output by output.
std::vector<Tally> draw_blocks(const Problem& problem, const BlockRange& range, unsigned threads);

class Engine {
 public:
  /// Checks the settings and fixes the seed.
  explicit Engine(Settings settings, RemoteDraw remote = {});

  /// The problem's results, each marked with the seed and held to rtol.
  std::vector<Estimate> solve(const Problem& problem);

  /// The last step of solve(), for results that were found or changed outside it.
  std::vector<Estimate> held_to_rtol(std::vector<Estimate> estimates,
                                     const std::function<bool(std::size_t)>& is_bound) const;

  /// Samples one job until the stopping rule ends it, aiming at `rtol_share` times rtol.
  /// Returns one estimate per output.
  /// `sampler` is what the problem's sampler(job) gives.
  std::vector<Estimate> run(const Sampler& sampler, const Job& job = {}, double rtol_share = 1.0);

  unsigned threads() const { return settings_.threads; }

  /// The tolerance in force; absent when only `n` was given.
  std::optional<double> rtol() const { return settings_.rtol; }

 private:
  void report(std::uint64_t drawn, std::uint64_t target) const;

  Settings settings_;
  RemoteDraw remote_;
  std::uint64_t seed_;
  std::uint64_t drawn_by_earlier_jobs_ = 0;
};

}  // namespace fartail::detail
