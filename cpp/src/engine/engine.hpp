// The one sampling loop. Samples are cut into fixed blocks whose tallies merge in block order, so
// a result is the same, bit for bit, whoever solves which part and draws which block.
#pragma once

#include <thread>

#include "engine/crew.hpp"
#include "fartail/cancel.hpp"
#include "fartail/settings.hpp"
#include "numerics/floating_point.hpp"

namespace fartail::detail {

/// One call. While it lives, its thread has the core's floating point and hears `should_stop`.
class Engine {
 public:
  /// Checks the settings and fixes the seed.
  explicit Engine(Settings settings, RemoteDraw remote = {});

  /// The problem's results, each marked with the seed and held to rtol.
  std::vector<Estimate> solve(const Problem& problem);

  struct Share {
    std::vector<Estimate> results;
    /// The parts that have none, since a round would have outlasted the patience.
    std::vector<std::size_t> declined;
  };
  /// The same for some of its parts. `patience` is in seconds of one thread.
  Share solve(const Problem& problem, const std::vector<std::size_t>& parts, double patience);

  /// The last step of solve(), for a result that was found or changed outside it.
  void hold_to_rtol(Estimate& estimate, bool is_bound = true) const;

  /// Samples one job until the stopping rule or the deadline ends it, aiming at `rtol_share` times
  /// rtol. Returns one estimate per output. `sampler` is what the problem's sampler(job) gives.
  std::vector<Estimate> run(const Sampler& sampler, const Job& job = {}, double rtol_share = 1.0);

  /// The tolerance in force; absent when only `n` was given.
  std::optional<double> rtol() const { return settings_.rtol; }
  /// Whether the deadline has passed, so that a further run would only lose the last one.
  bool is_late() const;

 private:
  /// False if it is declined.
  bool solve_part(const Problem& problem, std::size_t part, Estimate* out);
  void report() const;

  DefaultFloatingPoint environment_;
  Settings settings_;
  std::uint64_t seed_;
  Crew crew_;
  std::atomic<std::uint64_t> planned_{0};
  std::thread::id caller_ = std::this_thread::get_id();
  CancelScope listener_;
};

}  // namespace fartail::detail
