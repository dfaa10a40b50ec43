#include "gaussian/standard_box.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// In deviations. The square of a Gaussian bound, and a few times that, must fit a double.
constexpr double kFarthestGaussianBound = 1e140;
constexpr double kFarthestStudentBound = 1e300;

}  // namespace

CentredLaw::CentredLaw(Matrix cov, std::optional<double> df)
    : covariance_("cov", std::move(cov)), df_(df == kInfinity ? std::nullopt : df) {
  if (df_) {
    require_positive("df", *df_);
    require_within("df", *df_, 1e-3, 1e20);
  }
}

std::vector<Span> CentredLaw::spans(const double* lower, const double* upper,
                                    const double* mean) const {
  const double farthest = df_ ? kFarthestStudentBound : kFarthestGaussianBound;
  std::vector<Span> result(size(), {0.0, 0.0, 0.0});
  for (std::size_t i = 0; i < size(); ++i) {
    if (std::isnan(lower[i])) reject("lower must not be nan, got it in coordinate ", i);
    if (std::isnan(upper[i])) reject("upper must not be nan, got it in coordinate ", i);
    if (!std::isfinite(mean[i])) reject("mean must be finite, got ", mean[i], " in coordinate ", i);
    if (lower[i] > upper[i]) {
      reject("lower must not exceed upper, got ", lower[i], " and ", upper[i], " in coordinate ",
             i);
    }
    const double deviation = covariance_.deviations[i];
    if (deviation == 0.0 && lower[i] < mean[i] && mean[i] < upper[i]) {
      result[i] = {-kInfinity, kInfinity, kInfinity};
    }
    if (deviation == 0.0 || lower[i] == upper[i]) continue;
    Span& span = result[i];
    span = Span{lower[i], upper[i], upper[i] - lower[i]}.standardised(mean[i], deviation);
    if (std::abs(span.nearest_to(0.0)) > farthest) {
      reject(span.low > 0.0 ? "lower" : "upper", " lies over ", farthest,
             " deviations from the mean in coordinate ", i, ", beyond the supported range");
    }
    // A far face at 1e300 is a common way to write infinity, and must not overflow a square.
    if (!df_ && span.low < -1e10 * farthest) span = {-kInfinity, span.high, kInfinity};
    if (!df_ && span.high > 1e10 * farthest) span = {span.low, kInfinity, kInfinity};
  }
  return result;
}

std::vector<std::size_t> CentredLaw::take_block(std::size_t first,
                                                std::vector<bool>& pending) const {
  std::vector<std::size_t> block{first};
  pending[first] = false;
  auto left = static_cast<std::size_t>(std::count(pending.begin(), pending.end(), true));
  for (std::size_t next = 0; next < block.size() && left > 0; ++next) {
    const double* row = covariance_.corr.row(block[next]);
    for (std::size_t j = 0; j < size(); ++j) {
      if ((row[j] == 0.0 && !df_) || !pending[j]) continue;
      pending[j] = false;
      --left;
      block.push_back(j);
    }
  }
  std::sort(block.begin(), block.end());
  return block;
}

StandardBox CentredLaw::box(const std::vector<Span>& spans,
                            const std::vector<std::size_t>& coordinates) const {
  StandardBox result{submatrix(covariance_.corr, coordinates), {}, df_};
  result.spans.reserve(coordinates.size());
  for (const std::size_t i : coordinates) result.spans.push_back(spans[i]);
  return result;
}

bool is_whole_line(const Span& span) { return span.low == -kInfinity && span.high == kInfinity; }

bool has_empty_span(const std::vector<Span>& spans) {
  return std::any_of(spans.begin(), spans.end(), [](const Span& span) { return span.empty(); });
}

StandardBox without_duplicates(StandardBox box) {
  std::vector<std::size_t> kept;
  std::vector<Span> spans;
  for (std::size_t i = 0; i < box.size(); ++i) {
    const double* row = box.corr.row(i);
    const auto twin = std::find_if(kept.begin(), kept.end(), [row](std::size_t j) {
      return std::abs(row[j]) >= 1.0 - 4.0 * kEpsilon;
    });
    if (twin == kept.end()) {
      kept.push_back(i);
      spans.push_back(box.spans[i]);
      continue;
    }
    Span& merged = spans[twin - kept.begin()];
    merged = merged.intersected(box.spans[i].standardised(0.0, std::copysign(1.0, row[*twin])));
  }
  if (kept.size() == box.size()) return box;
  return {submatrix(box.corr, kept), spans, box.df};
}

std::vector<Span> stretched(const std::vector<Span>& spans, double factor) {
  std::vector<Span> result;
  result.reserve(spans.size());
  for (const Span& span : spans) {
    result.push_back({span.low * factor, span.high * factor, span.width * factor});
  }
  return result;
}

std::vector<Span> moved(std::vector<Span> spans, const std::vector<double>& speeds,
                        double distance) {
  for (std::size_t i = 0; i < spans.size(); ++i)
    spans[i] = spans[i].standardised(speeds[i] * distance, 1.0);
  return spans;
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
