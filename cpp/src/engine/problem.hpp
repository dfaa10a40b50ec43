// What one call estimates, as parts that may be solved anywhere.
#pragma once

#include <algorithm>
#include <vector>

#include "engine/sampler.hpp"
#include "fartail/estimate.hpp"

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
  /// What a pilot run has found, where that would be slow to repeat.
  Vector tuning = {};
};

/// Runs of results that do not depend on each other. They follow from the call's arguments alone.
struct Parts {
  /// In path steps: the least that a simulated result takes, set-up included.
  static constexpr double kLeastSimulation = 1e5;

  void add(std::size_t results, double least_cost) {
    firsts.push_back(firsts.back() + results);
    cost += least_cost;
  }
  std::size_t size() const { return firsts.size() - 1; }
  std::size_t holding(std::size_t result) const {
    return std::upper_bound(firsts.begin(), firsts.end(), result) - firsts.begin() - 1;
  }
  /// A part keeps a few matrices of this order.
  void keep_matrices(std::size_t order) { doubles = 8.0 * square(order); }

  /// Each part's first result, and then the number of results.
  std::vector<std::size_t> firsts{0};
  /// Of all together, roughly and on the low side, in path steps.
  double cost = 0.0;
  /// About the most memory that one takes.
  double doubles = 0.0;
};

/// Another process can build the same problem from the call's arguments, and then solve any of its
/// parts, or draw any block of any of its jobs.
class Problem {
 public:
  virtual ~Problem() = default;
  /// Writes a part's results as it finds them, with `engine` running whichever jobs they need.
  /// Several threads call it at once.
  virtual void solve(Engine& engine, std::size_t part, Estimate* out) const = 0;
  virtual Sampler sampler(const Job& job) const = 0;
  /// Whether a result, by its index, is held to rtol.
  virtual bool is_bound(std::size_t /*result*/) const { return true; }

  Parts parts;
};

}  // namespace fartail::detail
