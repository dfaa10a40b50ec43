// Probabilities that are the mean of a positive weight.
#pragma once

#include <functional>
#include <string>
#include <utility>

#include "engine/engine.hpp"
#include "fartail/arrays.hpp"

namespace fartail::detail {

/// Writes the log weights of a block, into a padded array.
using Weigher = std::function<void(const Block& block, double* log_weights)>;

/// On quasi-random points, kBatch at a time, unless `block_size` is given.
Sampler weighted_sampler(std::string method, double cost, std::function<Weigher()> make_weigher,
                         std::size_t block_size = 0);

/// The estimate from a short run that is the same for every seed.
Estimate pilot_estimate(const Sampler& sampler, std::size_t blocks_a_scrambling);

/// One probability, from one job.
class ProbabilityProblem final : public Problem {
 public:
  explicit ProbabilityProblem(std::function<Sampler()> prepare) : prepare_(std::move(prepare)) {}

  std::vector<Estimate> solve(Engine& engine) const override;
  Sampler sampler(const Job& /*job*/) const override { return prepare_(); }

 private:
  std::function<Sampler()> prepare_;
};

}  // namespace fartail::detail
