#include "gaussian/box_problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "engine/parallel.hpp"
#include "gaussian/asymptotic.hpp"
#include "gaussian/box_samplers.hpp"
#include "gaussian/small_box.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

Estimate impossible() { return estimate_from_logs("exact", -kInfinity, -kInfinity); }

std::vector<bool> bounded(const std::vector<Interval>& intervals) {
  std::vector<bool> flags(intervals.size());
  for (std::size_t i = 0; i < intervals.size(); ++i) flags[i] = !is_whole_line(intervals[i]);
  return flags;
}

std::vector<std::size_t> bounded_coordinates(const std::vector<Interval>& intervals) {
  std::vector<std::size_t> coordinates;
  for (std::size_t i = 0; i < intervals.size(); ++i) {
    if (!is_whole_line(intervals[i])) coordinates.push_back(i);
  }
  return coordinates;
}

}  // namespace

BoxProblem::BoxProblem(CentredLaw law, Matrix lower, Matrix upper, Matrix mean, Method method)
    : law_(std::move(law)),
      lower_(std::move(lower)),
      upper_(std::move(upper)),
      mean_(std::move(mean)),
      method_(method) {
  if (law_.df()) {
    require_method(method, {Method::automatic, Method::plain}, "a Student probability");
  } else {
    require_method(method,
                   {Method::automatic, Method::plain, Method::asymptotic, Method::log_asymptotic},
                   "a Gaussian probability");
  }
}

std::vector<Interval> BoxProblem::intervals_of(std::size_t row) const {
  return law_.intervals(lower_.row(row), upper_.row(row), mean_.row(row));
}

BoxProblem::Plan BoxProblem::plan(std::size_t row) const {
  const std::vector<Interval> intervals = intervals_of(row);
  if (has_empty_interval(intervals)) return {impossible(), {}};
  if (method_ == Method::automatic) return plan_by_blocks(row, intervals);
  const std::vector<std::size_t> coordinates = bounded_coordinates(intervals);
  if (method_ == Method::plain) {
    Plan simulated{estimate_from_logs("exact", 0.0, -kInfinity), {}};
    if (!coordinates.empty()) simulated.jobs.push_back({row});
    return simulated;
  }
  const bool sharp = method_ == Method::asymptotic;
  const double log_value = limit_formula(law_.box(intervals, coordinates),
                                         sharp ? LimitForm::sharp : LimitForm::exponent)
                               .log_value;
  return {estimate_from_logs(sharp ? "asymptotic" : "log-asymptotic", log_value, kNaN), {}};
}

BoxProblem::Plan BoxProblem::plan_by_blocks(std::size_t row,
                                            const std::vector<Interval>& intervals) const {
  Plan result{estimate_from_logs("exact", 0.0, -kInfinity), {}};
  std::vector<bool> pending = bounded(intervals);
  for (std::size_t first = 0; first < intervals.size(); ++first) {
    if (!pending[first]) continue;
    const StandardBox box =
        without_duplicates(law_.box(intervals, law_.take_block(first, pending)));
    if (has_empty_interval(box.intervals)) return {impossible(), {}};
    if (box.size() > kMostDeterministicDimensions) {
      const NearestPoint nearest = nearest_point(box.corr, box.intervals);
      if (!nearest.feasible) return {impossible(), {}};
      result.known.rel_error += factoring_error(nearest, box.df);
      result.jobs.push_back({row, first});
      continue;
    }
    const LogIntegral part = small_box_probability(box);
    if (part.log_value == -kInfinity) return {impossible(), {}};
    // A box that holds nearly everything may round to just above 1.
    multiply(result.known,
             estimate_within("quadrature", std::min(part.log_value, 0.0), part.rel_error));
  }
  return result;
}

std::vector<Estimate> BoxProblem::solve(Engine& engine) const {
  const std::size_t rows = lower_.rows();
  for (std::size_t row = 0; row < rows; ++row) intervals_of(row);  // the first bad row is reported
  std::vector<Estimate> estimates(rows);
  std::vector<std::vector<Job>> jobs(rows);
  parallel_for(thread_count(engine.threads(), rows, 1e3 * rows * law_.size()), rows,
               [&](unsigned /*thread*/, std::size_t row) {
                 Plan planned = plan(row);
                 estimates[row] = std::move(planned.known);
                 jobs[row] = std::move(planned.jobs);
               });
  for (std::size_t row = 0; row < rows; ++row) {
    Estimate& estimate = estimates[row];
    for (const Job& job : jobs[row]) {
      multiply(estimate,
               engine.run(sampler(job), job, 0.999 / std::sqrt(jobs[row].size())).front());
    }
    if (estimate.n == 0) continue;
    estimate.variance_ratio =
        method_ == Method::plain ? 1.0 : variance_ratio(estimate, estimate.log_value);
  }
  return estimates;
}

Sampler BoxProblem::sampler(const Job& job) const {
  const std::vector<Interval> intervals = intervals_of(job.item);
  if (method_ == Method::plain)
    return plain_box_sampler(law_.box(intervals, bounded_coordinates(intervals)));
  const std::size_t first = job.part;
  std::vector<bool> pending = bounded(intervals);
  const StandardBox box = without_duplicates(law_.box(intervals, law_.take_block(first, pending)));
  return minimax_sampler(propose(box), first);
}

}  // namespace fartail::detail
