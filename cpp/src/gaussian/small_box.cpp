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

// An inner probability may have this error, as a share of the highest value of the integrand, while
// it keeps two digits.
constexpr double kInnerShare = 2e-13;
constexpr double kRoughest = 0.01;

/// The integral of exp(log_weight(t)) times a probability, with that one's error added. `quick`
/// tries a batch of probabilities by Plackett's identity, and `exact` takes those that need it.
template <class Weight, class Quick, class Exact>
LogIntegral nested_integral(const Weight& log_weight, const Quick& quick, const Exact& exact,
                            const OrdinaryBoxes* normal, const Peak& peak) {
  double highest = -kInfinity;
  double log_error = -kInfinity;
  const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
    check_cancelled();
    const auto keep = [&](std::size_t i, double log_value, double rel_error) {
      out[i] = log_value;
      highest = std::max(highest, log_value);
      log_error = std::max(log_error, log_value + std::log(rel_error));
    };
    Approximation found[kMostNodes];
    std::fill_n(found, n, Approximation::unknown());
    if (normal != nullptr) quick(n, t, found);
    std::vector<std::pair<double, std::size_t>> left;  // with the log of a bound on each
    for (std::size_t i = 0; i < n; ++i) {
      const Approximation& it = found[i];
      if (normal != nullptr && normal->is_accurate(it)) {
        keep(i, log_weight(t[i]) + std::log(it.value), it.error() / it.value);
      } else {
        const double most = std::abs(it.value) + it.error();
        left.emplace_back(log_weight(t[i]) + (most < 1.0 ? std::log(most) : 0.0), i);
      }
    }
    std::sort(left.rbegin(), left.rend());
    for (const auto& [log_bound, i] : left) {
      const double rel_error = found[i].error() / std::max(found[i].value, 0.0);
      if (log_bound < highest - kNegligibleFall) {
        out[i] = -kInfinity;
      } else if (rel_error < kRoughest && rel_error * std::exp(log_bound - highest) < kInnerShare) {
        keep(i, log_weight(t[i]) + std::log(found[i].value), rel_error);
      } else {
        const LogIntegral inner = exact(t[i]);
        keep(i, log_weight(t[i]) + inner.log_value, inner.rel_error);
      }
    }
  };
  LogIntegral result = log_integral_of_peak(log_integrand, peak, kOuterTolerance);
  if (highest > -kInfinity) result.rel_error += std::exp(log_error - highest);
  return result;
}

/// Adds the point where gap - speed t passes 0, if the integrand turns sharply there.
void add_crossing(double gap, double speed, double deviation, Vector& kinks) {
  const double width = deviation / std::abs(speed);
  if (!(width < kSharpStep) || !std::isfinite(gap / speed)) return;
  for (const double side : kStepEdges) kinks.push_back(gap / speed + side * width);
}

LogIntegral trivariate(const Matrix& corr, const std::vector<Interval>& intervals,
                       Bivariate& bivariate, OrdinaryBoxes* normal) {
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
  const auto log_weight = [&](double t) { return -t * (centre + 0.5 * t); };
  const auto quick = [&](std::size_t n, const double* t, Approximation* out) {
    Interval pairs[2 * kMostNodes];
    for (std::size_t node = 0; node < n; ++node) {
      pairs[2 * node] = second.at(t[node]);
      pairs[2 * node + 1] = third.at(t[node]);
    }
    normal->rectangles(rho, n, pairs, out);
  };
  const auto exact = [&](double t) { return bivariate(rho, second.at(t), third.at(t)); };
  LogIntegral result =
      times_density(nested_integral(log_weight, quick, exact, normal, peak), centre);
  result.rel_error += factoring_error(nearest, std::nullopt);
  return result;
}

LogIntegral gaussian(const Matrix& corr, const std::vector<Interval>& intervals,
                     Bivariate& bivariate, OrdinaryBoxes* normal) {
  if (has_empty_interval(intervals)) return {-kInfinity, 0.0};
  return intervals.size() == 2 ? bivariate(corr(0, 1), intervals[0], intervals[1])
                               : trivariate(corr, intervals, bivariate, normal);
}

/// The Gaussian probability of the box times r, integrated over s = log r.
LogIntegral student(const StandardBox& box, double df, Bivariate& bivariate,
                    OrdinaryBoxes* normal) {
  const NearestPoint nearest = box.nearest();
  if (!nearest.feasible) return {-kInfinity, 0.0};
  const Student law(df);
  const double centre = typical_log_radius(df, nearest.distance);
  const auto given = [&](double t) {
    return stretched(box.intervals,
                     std::max(std::exp(centre + t), std::numeric_limits<double>::min()));
  };
  const auto log_weight = [&](double t) { return law.log_radius_density(centre + t); };
  const auto quick = [&](std::size_t n, const double* t, Approximation* out) {
    std::vector<Interval> all;
    for (std::size_t node = 0; node < n; ++node) {
      for (const Interval& it : given(t[node])) all.push_back(it);
    }
    normal->probabilities(box.corr(), n, all.data(), out);
  };
  const auto exact = [&](double t) { return gaussian(box.corr(), given(t), bivariate, normal); };
  // To the left the density falls like exp(df s), or like a normal one: by 50 in logs either way.
  const double width = 1.0 / std::sqrt(df + 2.0);
  const Peak peak{-(50.0 / df + 10.0 / std::sqrt(df)), law.largest_log_radius(), width,
                  8.0 * width};
  return nested_integral(log_weight, quick, exact, normal, peak);
}

}  // namespace

LogIntegral small_box_probability(const StandardBox& box, OrdinaryBoxes* normal) {
  if (box.size() == 1) {
    if (!box.df) return rounded(normal_log_mass(box.intervals[0]));
    LogIntegral mass = rounded(Student(*box.df).log_mass(box.intervals[0]));
    mass.rel_error /= Student::kLeastTailGap;  // two tails may cancel that far
    return mass;
  }
  Bivariate bivariate;
  return box.df ? student(box, *box.df, bivariate, normal)
                : gaussian(box.corr(), box.intervals, bivariate, normal);
}

}  // namespace fartail::detail
