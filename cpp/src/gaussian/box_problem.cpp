#include "gaussian/box_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "engine/parallel.hpp"
#include "gaussian/asymptotic.hpp"
#include "gaussian/box_samplers.hpp"
#include "gaussian/small_box.hpp"

namespace fartail::detail {
namespace {

Estimate impossible() { return estimate_from_logs("exact", -kInfinity, -kInfinity); }

std::vector<bool> bounded(const std::vector<Interval>& intervals) {
  std::vector<bool> flags(intervals.size());
  for (std::size_t i = 0; i < intervals.size(); ++i) flags[i] = !is_whole_line(intervals[i]);
  return flags;
}

StandardBox bounded_part(const CentredLaw& law, const std::vector<Interval>& intervals) {
  std::vector<std::size_t> coordinates;
  for (std::size_t i = 0; i < intervals.size(); ++i) {
    if (!is_whole_line(intervals[i])) coordinates.push_back(i);
  }
  return law.box(intervals, coordinates);
}

}  // namespace

BoxProblem::BoxProblem(std::vector<CentredLaw> laws, Matrix lower, Matrix upper, Matrix mean,
                       Method method, std::vector<std::size_t> owners)
    : laws_(std::move(laws)),
      owners_(std::move(owners)),
      lower_(std::move(lower)),
      upper_(std::move(upper)),
      mean_(std::move(mean)),
      method_(method) {
  if (!laws_.empty() && laws_.front().df()) {
    require_method(method, {Method::automatic, Method::plain}, "a Student probability");
  } else {
    require_method(method,
                   {Method::automatic, Method::plain, Method::asymptotic, Method::log_asymptotic},
                   "a Gaussian probability");
  }
}

std::vector<Interval> BoxProblem::intervals_of(std::size_t row) const {
  return law_of(row).intervals(lower_.row(row), upper_.row(row), mean_.row(row));
}

BoxProblem::Plan BoxProblem::plan(std::size_t row) const {
  const std::vector<Interval> intervals = intervals_of(row);
  if (has_empty_interval(intervals)) return {impossible(), {}};
  if (method_ == Method::automatic) return plan_by_blocks(row, intervals);
  if (method_ == Method::plain) {
    Plan simulated{estimate_from_logs("exact", 0.0, -kInfinity), {}};
    if (!std::all_of(intervals.begin(), intervals.end(), is_whole_line))
      simulated.jobs.push_back({row});
    return simulated;
  }
  const bool sharp = method_ == Method::asymptotic;
  const LimitForm form = sharp ? LimitForm::sharp : LimitForm::exponent;
  const double log_value = limit_formula(bounded_part(law_of(row), intervals), form).log_value;
  return {estimate_from_logs(sharp ? "asymptotic" : "log-asymptotic", log_value, kNaN), {}};
}

BoxProblem::Plan BoxProblem::plan_by_blocks(std::size_t row,
                                            const std::vector<Interval>& intervals) const {
  Plan result{estimate_from_logs("exact", 0.0, -kInfinity), {}};
  std::vector<bool> pending = bounded(intervals);
  for (std::size_t first = 0; first < intervals.size(); ++first) {
    if (!pending[first]) continue;
    const StandardBox box =
        without_duplicates(law_of(row).box(intervals, law_of(row).take_block(first, pending)));
    if (has_empty_interval(box.intervals)) return {impossible(), {}};
    if (box.size() > kMostDeterministicDimensions) {
      const NearestPoint nearest = box.nearest();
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
  // A plan costs about a thousand path steps a coordinate.
  parallel_for(thread_count(engine.threads(), rows, 1e3 * rows * lower_.cols()), rows,
               [&](unsigned /*thread*/, std::size_t row) {
                 Plan planned = plan(row);
                 estimates[row] = std::move(planned.known);
                 jobs[row] = std::move(planned.jobs);
               });
  for (std::size_t row = 0; row < rows; ++row) {
    Estimate& estimate = estimates[row];
    // Errors add in squares. The blocks share a little less than rtol, to leave room for rounding.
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
  const CentredLaw& law = law_of(job.item);
  const std::vector<Interval> intervals = intervals_of(job.item);
  if (method_ == Method::plain) return plain_box_sampler(bounded_part(law, intervals));
  const std::size_t first = job.part;
  std::vector<bool> pending = bounded(intervals);
  const StandardBox box = without_duplicates(law.box(intervals, law.take_block(first, pending)));
  return minimax_sampler(propose(box), first);
}

}  // namespace fartail::detail
