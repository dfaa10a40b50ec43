#pragma once

#include "distributions/normal_mixture.hpp"
#include "engine/engine.hpp"

namespace fartail::detail {

/// P(Y <= y) for each row y of `corners`, where Y is a mixture on a random clock. Given the clock
/// it is a Gaussian box. A part, and a job, is a row.
class OrthantProblem final : public Problem {
 public:
  OrthantProblem(std::shared_ptr<const MixtureLaw> law, Matrix corners, Method method);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  Sampler sampler(const Job& job) const override;

 private:
  std::shared_ptr<const MixtureLaw> law_;
  Matrix corners_;
  Method method_;
};

}  // namespace fartail::detail
