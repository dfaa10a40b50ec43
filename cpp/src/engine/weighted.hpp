// Probabilities that are the mean of a positive weight.
#pragma once

#include <string>

#include "engine/engine.hpp"
#include "numerics/lazy.hpp"

namespace fartail::detail {

/// Writes the log weights of a block, into a padded array.
using Weigher = std::function<void(const Block& block, double* log_weights)>;

/// On quasi-random points, kBatch at a time, unless `block_size` is given.
Sampler weighted_sampler(std::string method, double cost, std::function<Weigher()> make_weigher,
                         std::size_t block_size = 0);

/// The same for a law with cost(), a Scratch for each thread, and draw(block, scratch,
/// log_weights).
template <class Law>
Sampler weighted_sampler(const char* method, const std::shared_ptr<Law>& law) {
  return weighted_sampler(method, law->cost(), [law] {
    return [law, scratch = typename Law::Scratch(*law)](const Block& block, double* out) mutable {
      law->draw(block, scratch, out);
    };
  });
}

/// Crude Monte Carlo: a log weight is 0 for a hit, and -inf for a miss.
Sampler hit_sampler(double cost, std::function<Weigher()> make_weigher, std::size_t block_size);

/// The estimate from a short run that is the same for every seed.
Estimate pilot_estimate(const Sampler& sampler, std::size_t blocks_a_scrambling);

/// One probability, from one job. Its sampler is prepared once, however often it is solved.
class ProbabilityProblem final : public Problem {
 public:
  explicit ProbabilityProblem(std::function<Sampler()> prepare) : prepare_(std::move(prepare)) {
    parts.add(1, Parts::kLeastSimulation);
  }

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  Sampler sampler(const Job& /*job*/) const override { return prepared_.from(prepare_); }

 private:
  struct Prepared : Sampler {
    explicit Prepared(const std::function<Sampler()>& prepare) : Sampler(prepare()) {}
  };

  std::function<Sampler()> prepare_;
  Lazy<Prepared> prepared_;
};

}  // namespace fartail::detail
