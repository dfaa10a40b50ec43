#include "gaussian/standard_box.hpp"

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// In deviations. The square of a Gaussian bound, and a few times that, must fit a double.
constexpr double kFarthestGaussianBound = 1e140;
constexpr double kFarthestStudentBound = 1e300;

[[noreturn]] void reject_coordinate(std::size_t i, double lower, double upper, double mean) {
  if (std::isnan(lower)) reject("lower must not be nan, got it in coordinate ", i);
  if (std::isnan(upper)) reject("upper must not be nan, got it in coordinate ", i);
  if (!std::isfinite(mean)) reject("mean must be finite, got ", mean, " in coordinate ", i);
  reject("lower must not exceed upper, got ", lower, " and ", upper, " in coordinate ", i);
}

}  // namespace

CentredLaw::CentredLaw(const Covariance& cov, std::optional<double> df)
    : deviations_(cov.deviations()),
      covariance_(cov.standardised()),
      df_(df == kInfinity ? std::nullopt : df) {
  if (df_) {
    require_positive("df", *df_);
    require_within("df", *df_, 1e-3, 1e20);
  }
}

std::vector<Interval> CentredLaw::intervals(const double* lower, const double* upper,
                                            const double* mean) const {
  std::vector<Interval> result(size());
  write_intervals(lower, upper, mean, result.data());
  return result;
}

void CentredLaw::write_intervals(const double* lower, const double* upper, const double* mean,
                                 Interval* result) const {
  const double farthest = df_ ? kFarthestStudentBound : kFarthestGaussianBound;
  for (std::size_t i = 0; i < size(); ++i) {
    result[i] = {};
    if (!(lower[i] <= upper[i] && std::isfinite(mean[i])))
      reject_coordinate(i, lower[i], upper[i], mean[i]);
    const double deviation = deviations_[i];
    if (deviation == 0.0 && lower[i] < mean[i] && mean[i] < upper[i]) {
      result[i] = {-kInfinity, kInfinity, kInfinity};
    }
    if (deviation == 0.0 || lower[i] == upper[i]) continue;
    Interval interval{(lower[i] - mean[i]) / deviation, (upper[i] - mean[i]) / deviation,
                      (upper[i] - lower[i]) / deviation};
    if (interval.low > farthest || interval.high < -farthest) {
      reject(interval.low > 0.0 ? "lower" : "upper", " lies over ", farthest,
             " deviations from the mean in coordinate ", i, ", beyond the supported range");
    }
    // A far face at 1e300 is a common way to write infinity, and must not overflow a square.
    if (!df_ && interval.low < -1e10 * farthest) interval = {-kInfinity, interval.high, kInfinity};
    if (!df_ && interval.high > 1e10 * farthest) interval = {interval.low, kInfinity, kInfinity};
    result[i] = interval;
  }
}

std::vector<std::size_t> CentredLaw::take_block(std::size_t first,
                                                std::vector<bool>& pending) const {
  std::vector<std::size_t> block{first};
  pending[first] = false;
  auto left = static_cast<std::size_t>(std::count(pending.begin(), pending.end(), true));
  for (std::size_t next = 0; next < block.size() && left > 0; ++next) {
    for (std::size_t j = 0; j < size(); ++j) {
      if (!pending[j] || (!df_ && covariance_(block[next], j) == 0.0)) continue;
      pending[j] = false;
      --left;
      block.push_back(j);
    }
  }
  std::sort(block.begin(), block.end());
  return block;
}

StandardBox CentredLaw::box(const std::vector<Interval>& intervals,
                            const std::vector<std::size_t>& coordinates) const {
  StandardBox result{covariance_.subset(coordinates), {}, df_};
  result.intervals.reserve(coordinates.size());
  for (const std::size_t i : coordinates) result.intervals.push_back(intervals[i]);
  return result;
}

bool is_whole_line(const Interval& interval) {
  return interval.low == -kInfinity && interval.high == kInfinity;
}

bool has_empty_interval(const std::vector<Interval>& intervals) {
  return std::any_of(intervals.begin(), intervals.end(),
                     [](const Interval& interval) { return interval.empty(); });
}

StandardBox without_duplicates(StandardBox box) {
  std::vector<std::size_t> kept;
  std::vector<Interval> intervals;
  for (std::size_t i = 0; i < box.size(); ++i) {
    const double* row = box.corr().row(i);
    const auto twin = std::find_if(kept.begin(), kept.end(), [row](std::size_t j) {
      return std::abs(row[j]) >= 1.0 - 4.0 * kEpsilon;
    });
    if (twin == kept.end()) {
      kept.push_back(i);
      intervals.push_back(box.intervals[i]);
      continue;
    }
    Interval& merged = intervals[twin - kept.begin()];
    merged = merged.intersected(box.intervals[i].standardised(0.0, std::copysign(1.0, row[*twin])));
  }
  if (kept.size() == box.size()) return box;
  return {box.covariance.subset(kept), intervals, box.df};
}

std::vector<Interval> stretched(std::vector<Interval> intervals, double factor) {
  for (Interval& it : intervals) it = {it.low * factor, it.high * factor, it.width * factor};
  return intervals;
}

std::vector<Interval> moved(std::vector<Interval> intervals, const Vector& speeds,
                            double distance) {
  for (std::size_t i = 0; i < speeds.size(); ++i)
    intervals[i] = intervals[i].standardised(speeds[i] * distance, 1.0);
  return intervals;
}

// A change D in the matrix moves the log probability by about m' D m / 2, m being the multipliers.
double factoring_error(const NearestPoint& nearest, std::optional<double> df) {
  const double radius = df ? std::exp(typical_log_radius(*df, nearest.distance)) : 1.0;
  double error = 0.0;
  for (const double multiplier : nearest.multipliers)
    error += kEpsilon * square(radius * multiplier);
  return error;
}

double typical_log_radius(double df, double distance) {
  return -0.5 * log_add(0.0, 2.0 * std::log(distance) - std::log(df));
}

}  // namespace fartail::detail
