#pragma once

#include "engine/engine.hpp"
#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// One call of probability(): an estimate for each row of `lower`, `upper` and `mean`.
class BoxProblem final : public Problem {
 public:
  BoxProblem(CentredLaw law, Matrix lower, Matrix upper, Matrix mean, Method method);

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a row, and the first coordinate of an independent block.
  Sampler sampler(const Job& job) const override;

 private:
  /// The factor of a row's probability that needs no simulation, and the jobs of the others.
  struct Plan {
    Estimate known;
    std::vector<Job> jobs;
  };

  std::vector<Interval> intervals_of(std::size_t row) const;
  Plan plan(std::size_t row) const;
  Plan plan_by_blocks(std::size_t row, const std::vector<Interval>& intervals) const;

  CentredLaw law_;
  Matrix lower_;
  Matrix upper_;
  Matrix mean_;
  Method method_;
};

}  // namespace fartail::detail
