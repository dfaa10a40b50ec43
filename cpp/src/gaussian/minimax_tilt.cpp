// Minimax tilting (Botev 2017).
// With C the covariance of the pivot rows, the saddle point's equations reduce to m = g(c), where
// c = (C - I) m and g_k is the mean of a standard normal on row k's interval less c_k.
#include "gaussian/minimax_tilt.hpp"

#include "numerics/log_space.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Newton's method stops at the first squared residual, or at what rounding may leave. An error of
// up to the root of the second changes the bound on the weights by no more than their rounding.
constexpr double kSolvedResidual = 1e-15;
constexpr double kAcceptedResidual = 1e-14;
// More steps than this mean that a corner has stalled it, and smoothing is the quicker cure.
constexpr int kMostSteps = 30;

/// The equations at one m.
struct Iterate {
  Iterate(const Matrix& covariance, const std::vector<Interval>& intervals, Vector point)
      : m(std::move(point)),
        shift(m.size()),
        shifted(m.size()),
        mean(m.size()),
        variance(m.size()) {
    const std::size_t n = m.size();
    for (std::size_t k = 0; k < n; ++k) {
      shift[k] = kernels().dot(n, covariance.row(k), m.data()) - m[k];
      shifted.set(k, intervals[k].standardised(shift[k], 1.0));
    }
    kernels().truncated_moments(n, shifted.arrays(), mean.data(), variance.data());
    // No covariance exceeds the product of its two deviations. Each term of c may carry some fifty
    // roundings, 1e-14, and g magnifies that by 1 - variance.
    double size = 0.0;
    for (std::size_t k = 0; k < n; ++k) size += std::sqrt(covariance(k, k)) * std::abs(m[k]);
    for (std::size_t k = 0; k < n; ++k) {
      residual += square(mean[k] - m[k]);
      rounding += square(1e-14 * (10.0 + (1.0 - variance[k]) * std::sqrt(covariance(k, k)) * size));
    }
  }

  Vector m;
  Vector shift;
  Intervals shifted;
  Buffer mean;
  Buffer variance;
  double residual = 0.0;  // squared
  double rounding = 0.0;  // the residual that rounding alone may leave
};

/// Newton's matrix is diag(v) + diag(1 - v) C. Scaling by sqrt(1 - v) makes it symmetric.
Vector newton_step(const Matrix& covariance, const Iterate& at, Panel& scratch) {
  const std::size_t n = at.m.size();
  Vector root(n);
  Vector step(n);
  for (std::size_t k = 0; k < n; ++k) {
    root[k] = std::sqrt(std::max(1.0 - at.variance[k], 1e-30));
    step[k] = (at.mean[k] - at.m[k]) / root[k];
  }
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t j = k; j < n; ++j) scratch.row(k)[j] = root[k] * covariance(k, j) * root[j];
    scratch.row(k)[k] += at.variance[k];
  }
  if (cholesky_upper(n, scratch.row(0), scratch.stride()) < n) return Vector(n, 0.0);
  cholesky_solve(n, scratch.row(0), scratch.stride(), step.data());
  for (std::size_t k = 0; k < n; ++k) step[k] *= root[k];
  return step;
}

bool is_solved(const Iterate& at) { return at.residual <= std::max(kSolvedResidual, at.rounding); }

/// Newton's method, with each step halved until the residual falls.
Iterate solve(const Matrix& covariance, const std::vector<Interval>& intervals, Vector start,
              int iterations) {
  Iterate at(covariance, intervals, std::move(start));
  Panel scratch(intervals.size(), intervals.size());
  for (int iteration = 0; iteration < iterations && !is_solved(at); ++iteration) {
    const auto improves = [&](Vector m) {
      Iterate trial(covariance, intervals, std::move(m));
      if (!(trial.residual < at.residual)) return false;
      at = std::move(trial);
      return true;
    };
    if (!backtrack(at.m, newton_step(covariance, at, scratch), 30, improves)) break;  // to 1e-9
  }
  return at;
}

/// A start for hard problems. Extra variance on every row rounds off the corners of g, which are
/// what stalls Newton's method; it is withdrawn in stages.
Vector start_by_smoothing(const Matrix& covariance, const std::vector<Interval>& intervals) {
  const std::size_t n = intervals.size();
  double largest = 1.0;
  for (std::size_t k = 0; k < n; ++k) largest = std::max(largest, covariance(k, k));
  Vector m(n, 0.0);
  double extra = 1.0;              // as a share of each row's own variance
  while (extra * largest > 0.1) {  // until it is small beside the unit variance of a pivot
    Vector unit(n);
    std::vector<Interval> scaled(n);
    for (std::size_t k = 0; k < n; ++k) {
      unit[k] = std::sqrt(1.0 + extra * covariance(k, k));
      scaled[k] = intervals[k].standardised(0.0, unit[k]);
      m[k] *= unit[k];
    }
    Matrix smoothed = covariance;
    for (std::size_t k = 0; k < n; ++k) {
      smoothed(k, k) *= 1.0 + extra;
      for (std::size_t j = 0; j < n; ++j) smoothed(k, j) /= unit[k] * unit[j];
    }
    m = solve(smoothed, scaled, m, kMostSteps).m;
    for (std::size_t k = 0; k < n; ++k) m[k] /= unit[k];
    extra /= 10.0;
  }
  return m;
}

}  // namespace

MinimaxTilt::MinimaxTilt(const OrderedBox& box, const std::vector<Interval>& row_intervals,
                         Vector start) {
  const std::size_t n = box.rank();
  const Matrix& covariance = box.pivot_covariance;
  std::vector<Interval> intervals(n);
  for (std::size_t k = 0; k < n; ++k) intervals[k] = row_intervals[box.first_row[k]];
  start.resize(n, 0.0);
  Iterate at = solve(covariance, intervals, std::move(start), kMostSteps);
  if (!is_solved(at)) {
    Iterate retried = solve(covariance, intervals, start_by_smoothing(covariance, intervals),
                            100);  // the last resort
    if (!(at.residual < retried.residual)) at = std::move(retried);
  }
  converged = at.residual <= std::max(kAcceptedResidual, 100.0 * at.rounding);
  multipliers = at.m;

  Buffer log_mass(n);
  kernels().normal_log_masses(n, at.shifted.arrays(), log_mass.data());
  means.assign(n, 0.0);
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t j = k + 1; j < n; ++j) means[k] += box.slopes(k, box.first_row[j]) * at.m[j];
    log_bound += log_mass[k] - means[k] * (0.5 * means[k] + at.m[k]);
    stretch_slope += 1.0 - at.variance[k] - at.mean[k] * (at.mean[k] + at.shift[k]);
  }
}

}  // namespace fartail::detail
