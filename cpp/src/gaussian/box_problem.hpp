#pragma once

#include "engine/engine.hpp"
#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// One call of probability(): an estimate for each row of `lower`, `upper` and `mean`.
class BoxProblem final : public Problem {
 public:
  /// `owners` gives each row's law; it is empty if there is one. The laws differ only in `cov`.
  BoxProblem(std::vector<CentredLaw> laws, Matrix lower, Matrix upper, Matrix mean, Method method,
             std::vector<std::size_t> owners = {});

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a row, and the first coordinate of an independent block.
  Sampler sampler(const Job& job) const override;

 private:
  /// The factor of a row's probability that needs no simulation, and the jobs of the others.
  struct Plan {
    Estimate known;
    std::vector<Job> jobs;
  };

  const CentredLaw& law_of(std::size_t row) const {
    return laws_[owners_.empty() ? 0 : owners_[row]];
  }
  std::vector<Interval> intervals_of(std::size_t row) const;
  Plan plan(std::size_t row) const;
  Plan plan_by_blocks(std::size_t row, const std::vector<Interval>& intervals) const;

  std::vector<CentredLaw> laws_;
  std::vector<std::size_t> owners_;
  Matrix lower_;
  Matrix upper_;
  Matrix mean_;
  Method method_;
};

}  // namespace fartail::detail
