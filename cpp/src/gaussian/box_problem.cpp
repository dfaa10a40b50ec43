#include "gaussian/box_problem.hpp"

#include <memory>

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "engine/parallel.hpp"
#include "fartail/errors.hpp"
#include "gaussian/asymptotic.hpp"
#include "gaussian/box_samplers.hpp"
#include "gaussian/factor_box.hpp"
#include "gaussian/small_box.hpp"

namespace fartail::detail {
namespace {

// Rows share a part, and its tables, once there would be more parts than the first number.
constexpr std::size_t kPlentyOfParts = 512;
constexpr std::size_t kMostRowsInPart = 1024;

/// The least, in path steps.
double cost_of_box(std::size_t d) {
  return d > kMostDeterministicDimensions ? Parts::kLeastSimulation : (d > 2 ? 2e3 : 50.0);
}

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

/// The value, its log and its relative error, if they are accurate enough.
bool write_ordinary(const OrdinaryBoxes& boxes, const Approximation& found, double rtol,
                    double* out) {
  if (!boxes.is_accurate(found)) return false;
  out[0] = std::min(found.value, 1.0);  // a box that holds nearly everything may round to above 1
  out[1] = std::log(out[0]);
  out[2] = found.error() / out[0] + rounded(out[1]).rel_error;
  return out[2] <= rtol;
}

Estimate ordinary_estimate(const double* numbers) {
  Estimate estimate;
  estimate.method = "quadrature";
  estimate.value = numbers[0];
  estimate.log_value = numbers[1];
  estimate.rel_error = numbers[2];
  estimate.std_error = numbers[0] * numbers[2];
  return estimate;
}

const double* row_or_shared(const Matrix& rows, std::size_t row) {
  return rows.row(rows.rows() == 1 ? 0 : row);
}

}  // namespace

/// One thread's means for boxes of up to three dimensions.
class BoxProblem::Worker {
 public:
  Worker(std::optional<double> df, double rtol) : own_(df), rtol_(rtol) {}

  OrdinaryBoxes& ordinary() { return own_; }

  Estimate probability(const StandardBox& box, bool may_be_ordinary) {
    if (may_be_ordinary && box.size() > 1) {
      Approximation found;
      own_.probabilities(box.corr(), 1, box.intervals.data(), &found);
      double numbers[3];
      if (write_ordinary(own_, found, rtol_, numbers)) return ordinary_estimate(numbers);
    }
    if (box.df && !normal_) normal_.emplace(std::nullopt);
    LogIntegral part = small_box_probability(box, normal_ ? &*normal_ : &own_);
    if (part.rel_error > rtol_ && (box.size() > 2 || box.df))
      part = small_box_probability(box, nullptr);
    if (part.log_value == -kInfinity) return impossible();
    return estimate_within("quadrature", std::min(part.log_value, 0.0), part.rel_error);
  }

 private:
  OrdinaryBoxes own_;
  std::optional<OrdinaryBoxes> normal_;  // for a Student box given its radius
  double rtol_;
};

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
  if (!may_be_ordinary()) check_rows();
  const std::size_t size = std::clamp<std::size_t>(rows() / kPlentyOfParts, 1, kMostRowsInPart);
  // A box that is not ordinary costs a thousand path steps a coordinate.
  const double cost = std::max(cost_of_box(lower_.cols()), 1e3 * lower_.cols());
  for (std::size_t row = 0; row < rows(); row += size)
    parts.add(std::min(size, rows() - row), cost * size);
  parts.keep_matrices(lower_.cols());
}

void BoxProblem::check_rows() const {
  for (std::size_t row = 0; row < rows(); ++row) intervals_of(row);
}

bool BoxProblem::may_be_ordinary() const {
  const std::size_t d = lower_.cols();
  return method_ == Method::automatic && d > 1 && d <= kMostDeterministicDimensions;
}

void BoxProblem::write_intervals(std::size_t row, Interval* out) const {
  law_of(row).write_intervals(row_or_shared(lower_, row), row_or_shared(upper_, row),
                              row_or_shared(mean_, row), out);
}

std::vector<Interval> BoxProblem::intervals_of(std::size_t row) const {
  std::vector<Interval> intervals(lower_.cols());
  write_intervals(row, intervals.data());
  return intervals;
}

std::size_t BoxProblem::rows() const {
  return std::max({lower_.rows(), upper_.rows(), mean_.rows(), owners_.size()});
}

BoxProblem BoxProblem::subset(const std::vector<std::size_t>& rows) const {
  const auto chosen = [&](const Matrix& all) {
    Matrix part(rows.size(), all.cols());
    for (std::size_t i = 0; i < rows.size(); ++i)
      std::copy_n(row_or_shared(all, rows[i]), all.cols(), part.row(i));
    return part;
  };
  std::vector<CentredLaw> laws;
  std::vector<std::size_t> owners;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i == 0 || &law_of(rows[i]) != &law_of(rows[i - 1])) laws.push_back(law_of(rows[i]));
    owners.push_back(laws.size() - 1);
  }
  return {std::move(laws), chosen(lower_), chosen(upper_),
          chosen(mean_),   method_,        std::move(owners)};
}

void BoxProblem::solve_batch(OrdinaryBoxes& boxes, std::size_t first, std::size_t last, double rtol,
                             double* out) const {
  Interval intervals[kMostDeterministicDimensions * kBatch];
  Approximation found[kBatch];
  while (first < last) {
    const CentredLaw& law = law_of(first);
    std::size_t count = 0;
    try {
      for (; first + count < last && &law_of(first + count) == &law; ++count)
        write_intervals(first + count, intervals + count * lower_.cols());
    } catch (const InvalidArgument&) {
      check_rows();  // another thread may have an earlier one
      throw;
    }
    boxes.probabilities(law.corr(), count, intervals, found);
    for (std::size_t i = 0; i < count; ++i, out += 3) {
      if (!write_ordinary(boxes, found[i], rtol, out)) out[0] = kNaN;
    }
    first += count;
  }
}

std::vector<std::size_t> BoxProblem::solve_ordinary(double rtol, unsigned threads,
                                                    double* out) const {
  const std::size_t count = rows();
  const std::size_t batches = may_be_ordinary() ? (count + kBatch - 1) / kBatch : 0;
  std::vector<std::unique_ptr<OrdinaryBoxes>> workers(
      thread_count(threads, batches, cost_of_box(lower_.cols()) * count));
  parallel_for(workers.size(), batches, [&](unsigned thread, std::size_t batch) {
    std::unique_ptr<OrdinaryBoxes>& boxes = workers[thread];
    if (!boxes) boxes = std::make_unique<OrdinaryBoxes>(laws_.front().df());
    const std::size_t first = batch * kBatch;
    solve_batch(*boxes, first, std::min(count, first + kBatch), rtol, out + 3 * first);
  });
  std::vector<std::size_t> left;
  for (std::size_t row = 0; row < count; ++row) {
    if (batches == 0 || std::isnan(out[3 * row])) left.push_back(row);
  }
  return left;
}

std::optional<StandardBox> BoxProblem::on_factors(std::size_t row,
                                                  const std::vector<Interval>& intervals) const {
  if (method_ != Method::automatic || !law_of(row).is_on_factors()) return std::nullopt;
  StandardBox box = bounded_part(law_of(row), intervals);
  return takes_factors(box.covariance) ? std::optional(std::move(box)) : std::nullopt;
}

BoxProblem::Plan BoxProblem::plan(std::size_t row, Worker& worker) const {
  const std::vector<Interval> intervals = intervals_of(row);
  if (has_empty_interval(intervals)) return {impossible(), {}};
  if (const std::optional<StandardBox> box = on_factors(row, intervals)) {
    if (const std::optional<Estimate> found = one_factor_probability(*box)) return {*found, {}};
    return {estimate_from_logs("exact", 0.0, -kInfinity), {{row}}};
  }
  if (method_ == Method::automatic) return plan_by_blocks(row, intervals, worker);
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

BoxProblem::Plan BoxProblem::plan_by_blocks(std::size_t row, const std::vector<Interval>& intervals,
                                            Worker& worker) const {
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
    // A block that is the whole row has been tried with its batch.
    const Estimate part = worker.probability(box, box.size() < intervals.size());
    if (part.log_value == -kInfinity) return {impossible(), {}};
    multiply(result.known, part);
  }
  return result;
}

void BoxProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const double rtol = engine.rtol().value_or(kInfinity);
  const auto worker = std::make_unique<Worker>(laws_.front().df(), rtol);
  double numbers[3 * kBatch];
  const std::size_t end = parts.firsts[part + 1];
  for (std::size_t first = parts.firsts[part]; first < end; first += kBatch) {
    const std::size_t last = std::min(end, first + kBatch);
    if (may_be_ordinary()) solve_batch(worker->ordinary(), first, last, rtol, numbers);
    for (std::size_t row = first; row < last; ++row) {
      const double* found = numbers + 3 * (row - first);
      *out++ = may_be_ordinary() && !std::isnan(*found) ? ordinary_estimate(found)
                                                        : solve_row(engine, row, *worker);
    }
  }
}

Estimate BoxProblem::solve_row(Engine& engine, std::size_t row, Worker& worker) const {
  check_cancelled();
  auto [estimate, jobs] = plan(row, worker);
  // Errors add in squares. The blocks share a little less than rtol, to leave room for rounding.
  for (const Job& job : jobs)
    multiply(estimate, engine.run(sampler(job), job, 0.999 / std::sqrt(jobs.size())).front());
  if (estimate.n > 0) {
    estimate.variance_ratio =
        method_ == Method::plain ? 1.0 : variance_ratio(estimate, estimate.log_value);
  }
  return estimate;
}

Sampler BoxProblem::sampler(const Job& job) const {
  const CentredLaw& law = law_of(job.item);
  const std::vector<Interval> intervals = intervals_of(job.item);
  if (method_ == Method::plain) return plain_box_sampler(bounded_part(law, intervals));
  if (const std::optional<StandardBox> box = on_factors(job.item, intervals))
    return factor_box_sampler(*box);
  const std::size_t first = job.part;
  std::vector<bool> pending = bounded(intervals);
  const StandardBox box = without_duplicates(law.box(intervals, law.take_block(first, pending)));
  return minimax_sampler(propose(box), first);
}

}  // namespace fartail::detail
