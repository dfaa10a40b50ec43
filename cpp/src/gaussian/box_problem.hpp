#pragma once

#include "engine/engine.hpp"
#include "gaussian/standard_box.hpp"

namespace fartail::detail {

class OrdinaryBoxes;

/// One call of probability(): an estimate for each row of `lower`, `upper` and `mean`.
class BoxProblem final : public Problem {
 public:
  /// `owners` gives each row's law; it is empty if there is one. The laws differ only in `cov`. A
  /// matrix of one row serves every row.
  BoxProblem(std::vector<CentredLaw> laws, Matrix lower, Matrix upper, Matrix mean, Method method,
             std::vector<std::size_t> owners = {});

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// A job is a row, and the first coordinate of an independent block.
  Sampler sampler(const Job& job) const override;

  std::size_t rows() const;
  /// Writes three numbers, the value, its log and its relative error, for each row that is an
  /// ordinary box of two or three dimensions, and returns the other rows. An Estimate would cost
  /// more than such a box.
  std::vector<std::size_t> solve_ordinary(double rtol, unsigned threads, double* out) const;
  BoxProblem subset(const std::vector<std::size_t>& rows) const;

 private:
  /// The factor of a row's probability that needs no simulation, and the jobs of the others.
  struct Plan {
    Estimate known;
    std::vector<Job> jobs;
  };

  class Worker;

  const CentredLaw& law_of(std::size_t row) const {
    return laws_[owners_.empty() ? 0 : owners_[row]];
  }
  void write_intervals(std::size_t row, Interval* out) const;
  std::vector<Interval> intervals_of(std::size_t row) const;
  /// Refuses the first row that is not valid.
  void check_rows() const;
  bool may_be_ordinary() const;
  /// solve_ordinary() for up to kBatch rows, from the start of `out`. Other rows get a NaN.
  void solve_batch(OrdinaryBoxes& boxes, std::size_t first, std::size_t last, double rtol,
                   double* out) const;
  Estimate solve_row(Engine& engine, std::size_t row, Worker& worker) const;
  /// The bounded part of a row, if that is taken by its factors.
  std::optional<StandardBox> on_factors(std::size_t row,
                                        const std::vector<Interval>& intervals) const;
  Plan plan(std::size_t row, Worker& worker) const;
  Plan plan_by_blocks(std::size_t row, const std::vector<Interval>& intervals,
                      Worker& worker) const;

  std::vector<CentredLaw> laws_;
  std::vector<std::size_t> owners_;
  Matrix lower_;
  Matrix upper_;
  Matrix mean_;
  Method method_;
};

}  // namespace fartail::detail
