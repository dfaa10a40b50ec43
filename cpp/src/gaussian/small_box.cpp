#include "gaussian/small_box.hpp"

#include "fartail/cancel.hpp"
#include "numerics/student.hpp"

namespace fartail::detail {
namespace {

// Well above the error of the inner integrals, whose noise would otherwise be chased.
constexpr double kOuterTolerance = 1e-10;
// A step in the integrand that is narrower than this gets edges of its own: at its middle, and
// where the normal tail has faded to rounding.
constexpr double kSharpStep = 0.3;
constexpr double kStepEdges[] = {-8.0, 0.0, 8.0};

/// The integral of a function whose values are themselves integrals, with their errors added.
template <class Function>
LogIntegral nested_integral(const Function& function, const Peak& peak) {
  std::vector<LogIntegral> values;
  const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
    check_cancelled();
    for (std::size_t i = 0; i < n; ++i) out[i] = values.emplace_back(function(t[i])).log_value;
  };
  LogIntegral result = log_integral_of_peak(log_integrand, peak, kOuterTolerance);
  double highest = -kInfinity;
  for (const LogIntegral& value : values) highest = std::max(highest, value.log_value);
  double inner_error = 0.0;
  for (const LogIntegral& value : values) {
    if (value.log_value == -kInfinity) continue;
    inner_error = std::max(inner_error, value.rel_error * std::exp(value.log_value - highest));
  }
  result.rel_error += inner_error;
  return result;
}

/// Adds the point where gap - speed t passes 0, if the integrand turns sharply there.
void add_crossing(double gap, double speed, double deviation, Vector& kinks) {
  const double width = deviation / std::abs(speed);
  if (!(width < kSharpStep) || !std::isfinite(gap / speed)) return;
  for (const double side : kStepEdges) kinks.push_back(gap / speed + side * width);
}

std::size_t least_correlated(const Matrix& corr) {
  // It is the one outside the most correlated pair.
  const double pairs[] = {std::abs(corr(1, 2)), std::abs(corr(0, 2)), std::abs(corr(0, 1))};
  return std::max_element(pairs, pairs + 3) - pairs;
}

LogIntegral trivariate(const Matrix& corr, const std::vector<Interval>& intervals,
                       Bivariate& bivariate) {
  const NearestPoint nearest = nearest_point(corr, intervals);
  if (!nearest.feasible) return {-kInfinity, 0.0};
  const std::size_t i = least_correlated(corr);
  const std::size_t j = (i + 1) % 3;
  const std::size_t k = (i + 2) % 3;
  const double centre = intervals[i].nearest_to(nearest.point[i]);
  const GivenOuter second(intervals[j], corr(i, j), centre);
  const GivenOuter third(intervals[k], corr(i, k), centre);
  const double residuals = second.residual * third.residual;
  double rho = std::fma(-corr(i, j), corr(i, k), corr(j, k)) / residuals;
  if ((1.0 - std::abs(rho)) * residuals < 4.0 * kEpsilon) rho = std::copysign(1.0, rho);

  double steepness = 0.0;
  for (const double multiplier : nearest.multipliers) steepness += std::abs(multiplier);
  Peak peak = peak_at(centre, intervals[i], steepness);
  const double sign = std::copysign(1.0, rho);
  const double deviation = std::sqrt(2.0 * (1.0 - std::abs(rho)));
  for (const double bound : {second.start.low, second.start.high}) {
    add_crossing(bound, second.speed, 1.0, peak.kinks);
    for (const double other : {third.start.low, third.start.high}) {
      add_crossing(bound - sign * other, second.speed - sign * third.speed, deviation, peak.kinks);
    }
  }
  for (const double bound : {third.start.low, third.start.high}) {
    add_crossing(bound, third.speed, 1.0, peak.kinks);
  }
  const auto log_integrand = [&](double t) {
    LogIntegral inner = bivariate(rho, second.at(t), third.at(t));
    inner.log_value -= t * (centre + 0.5 * t);
    return inner;
  };
  LogIntegral result = times_density(nested_integral(log_integrand, peak), centre);
  result.rel_error += factoring_error(nearest, std::nullopt);
  return result;
}

LogIntegral gaussian(const Matrix& corr, const std::vector<Interval>& intervals,
                     Bivariate& bivariate) {
  if (has_empty_interval(intervals)) return {-kInfinity, 0.0};
  return intervals.size() == 2 ? bivariate(corr(0, 1), intervals[0], intervals[1])
                               : trivariate(corr, intervals, bivariate);
}

/// The Gaussian probability of the box times r, integrated over s = log r.
LogIntegral student(const StandardBox& box, double df, Bivariate& bivariate) {
  const NearestPoint nearest = box.nearest();
  if (!nearest.feasible) return {-kInfinity, 0.0};
  const Student law(df);
  const double centre = typical_log_radius(df, nearest.distance);
  const auto log_integrand = [&](double t) {
    const double radius = std::max(std::exp(centre + t), std::numeric_limits<double>::min());
    LogIntegral inner = gaussian(box.corr(), stretched(box.intervals, radius), bivariate);
    inner.log_value += law.log_radius_density(centre + t);
    return inner;
  };
  // To the left the density falls like exp(df s), or like a normal one: by 50 in logs either way.
  const double width = 1.0 / std::sqrt(df + 2.0);
  const Peak peak{-(50.0 / df + 10.0 / std::sqrt(df)), law.largest_log_radius(), width,
                  8.0 * width};
  return nested_integral(log_integrand, peak);
}

}  // namespace

LogIntegral small_box_probability(const StandardBox& box) {
  if (box.size() == 1) {
    if (!box.df) return rounded(normal_log_mass(box.intervals[0]));
    LogIntegral mass = rounded(Student(*box.df).log_mass(box.intervals[0]));
    mass.rel_error /= Student::kLeastTailGap;  // two tails may cancel that far
    return mass;
  }
  Bivariate bivariate;
  return box.df ? student(box, *box.df, bivariate) : gaussian(box.corr(), box.intervals, bivariate);
}

}  // namespace fartail::detail
