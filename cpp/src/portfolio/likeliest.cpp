// Tankov (2016) gives the limit, and Genin (2018, chapter 2) the tilt.
#include "portfolio/likeliest.hpp"

#include "covariance/factor_programme.hpp"
#include "numerics/checks.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/vector_algebra.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// Newton's method starts with every share and the variance positive, even under a perfect hedge.
constexpr double kLeastStartShare = 1e-3;
constexpr double kLeastStartVariance = 1e-6;
// Multipliers of this log size, against the variance, move no share.
constexpr double kLogNegligibleTilt = -20.0;
// A proposal loses no variance by a log bound that is this far from the least.
constexpr double kProposalAccuracy = 1e-5;
// Bisection seeks the log of a clock this far from a typical one, and further for the limit, where
// the far end stands for infinity. It ends at rounding, and then steps to the safe side of the
// root.
constexpr double kLogTimeRange = 60.0;
constexpr double kLimitLogTimeRange = 100.0;
constexpr double kLogTimeTolerance = 1e-13;
constexpr double kPastRoot = 1e-9;
// A tilt stays this share below the clock's rate, beyond which it has no law.
constexpr double kRateMargin = 1e-12;
// The thesis's tilt is kept if it raises the log of Chernoff's bound by no more than this.
constexpr double kAllowedLogLoss = 1.0;

double sum_of(const Vector& c) { return std::accumulate(c.begin(), c.end(), 0.0); }

/// The log of Chernoff's bound on the cdf, under the Esscher parameter -c.
double log_chernoff(const Holdings& holdings, const Vector& c, double log_x) {
  const double total = sum_of(c);
  double value = holdings.mixing->log_mgf(holdings.clock_tilt(c));
  for (std::size_t i = 0; i < c.size(); ++i) {
    if (c[i] > 0.0) value += c[i] * (std::log(c[i] / total) + log_x - holdings.levels[i]);
  }
  return value;
}

/// A root of an increasing function whose slope is not at hand.
template <class Function>
double bisect(const Function& function, double low, double high, double start) {
  return increasing_root([&](double x) { return ValueAndSlope{function(x), kNaN}; }, low, high,
                         start, kLogTimeTolerance);
}

// The optimum is that of a fixed clock t, where t is the clock's mean under the tilt it causes.
Vector chernoff_multipliers(const Holdings& holdings, double log_x) {
  const Mixing& mixing = *holdings.mixing;
  const double rate = holdings.clock_rate();
  if (std::isinf(rate))
    return multipliers_given_clock(holdings, holdings.levels, log_x, mixing.mean(),
                                   Shape::indicator);
  if (rate == 0.0 && kernels().largest(holdings.held, holdings.drift.data()) <= 0.0) {
    reject(
        "method 'esscher' needs a tilt, but the clock has a power tail and no drift is positive; "
        "use 'auto' or 'plain'");
  }
  const auto excess = [&](double log_t) {
    const double s = holdings.clock_tilt(multipliers_given_clock(
        holdings, holdings.levels, log_x, std::exp(log_t), Shape::indicator));
    return s < rate * (1.0 - kRateMargin) && mixing.tilted(s)->mean() < std::exp(log_t) ? 1.0
                                                                                        : -1.0;
  };
  const double log_t = bisect(excess, mixing.log_origin() - kLogTimeRange,
                              mixing.log_origin() + kLogTimeRange, mixing.log_origin());
  return multipliers_given_clock(holdings, holdings.levels, log_x, std::exp(log_t + kPastRoot),
                                 Shape::indicator);
}

/// Minimises K(-c) + C log x + log Beta(b + c) - log(sum(b) + C) by Newton's method, from `c`.
Vector thesis_multipliers(const Holdings& holdings, const Vector& b, double log_x, Vector c) {
  const std::size_t d = holdings.held;
  const auto objective = [&](const Vector& at) {
    double value = holdings.mixing->log_mgf(holdings.clock_tilt(at));
    for (std::size_t i = 0; i < d; ++i) {
      if (!(b[i] + at[i] > 0.0)) return kInfinity;
      value += at[i] * (log_x - holdings.levels[i]) + log_gamma(b[i] + at[i]);
    }
    return value - log_gamma(sum_of(b) + sum_of(at) + 1.0);
  };
  for (int iteration = 0; iteration < 100; ++iteration) {  // it ends once no step gains
    const auto clock = holdings.mixing->tilted(holdings.clock_tilt(c));
    const Polygamma whole = polygamma(sum_of(b) + sum_of(c) + 1.0);
    Vector speed = holdings.cov().times(c);
    for (std::size_t i = 0; i < d; ++i) speed[i] -= holdings.drift[i];
    Vector step(d);
    Matrix hessian(d, d);
    const double mean = clock->mean();
    const double variance = clock->variance();
    for (std::size_t i = 0; i < d; ++i) {
      const Polygamma own = polygamma(b[i] + c[i]);
      step[i] = whole.first - own.first - mean * speed[i] - (log_x - holdings.levels[i]);
      for (std::size_t j = i; j < d; ++j)
        hessian(i, j) = mean * holdings.cov()(i, j) + variance * speed[i] * speed[j] - whole.second;
      hessian(i, i) += own.second;
    }
    const auto gains = [&, before = objective(c)](Vector trial) {
      if (!(objective(trial) < before)) return false;
      c = std::move(trial);
      return true;
    };
    if (!solve_positive_definite(hessian, step) || !backtrack(c, step, 30, gains)) break;
  }
  return c;
}

}  // namespace

Vector multipliers_given_clock(const Holdings& holdings, const Vector& levels, double log_x,
                               double t, Shape shape) {
  const std::size_t d = holdings.held;
  const bool vanilla = shape == Shape::vanilla;
  Vector c(d);
  for (std::size_t i = 0; i < d; ++i) c[i] = levels[i] + t * holdings.drift[i];
  const double log_centre = log_sum(c.data(), d);
  const double gap = log_centre - log_x;
  if (!vanilla && gap <= 0.0) return Vector(d, 0.0);
  // The start is the answer for a lognormal portfolio with its shares at the centre.
  for (double& share : c) share = std::max(std::exp(share - log_centre), kLeastStartShare / d);
  const double variance =
      t * (holdings.variance_of(c) +
           kLeastStartVariance * square(kernels().largest(d, holdings.deviations.data())));
  const double size = std::max(gap, 0.0) / variance +
                      (vanilla ? 1.0 / (std::sqrt(variance) + std::max(-gap, 0.0)) : 0.0);
  for (double& share : c) share *= size;
  // Far above the centre those are its shares, and the multipliers themselves would underflow.
  if (gap + std::log1p(variance) < kLogNegligibleTilt) return c;
  return put_multipliers(holdings.put(levels, log_x, t, shape), c,
                         vanilla ? kProposalAccuracy : 0.0);
}

// For a fixed t, b minimises b' S b / 2 - (1 / t + drift)' b over b >= 0; t makes the clock's tilt
// its rate.
SaddlePoint saddle_point(const Holdings& holdings) {
  const std::size_t d = holdings.held;
  const Vector& unit = holdings.cov().deviations();
  if (*std::min_element(unit.begin(), unit.end()) == 0.0 || holdings.cash != 0.0) {
    throw AssumptionError("a saddle point needs every asset held to have a positive variance");
  }
  const auto programme = [&](double inverse_t, double drift_share) {
    std::vector<Interval> box(d);
    for (std::size_t i = 0; i < d; ++i)
      box[i] = {(inverse_t + drift_share * holdings.drift[i]) / unit[i], kInfinity, kInfinity};
    NearestPoint nearest = nearest_point_of(holdings.cov(), box);
    if (!nearest.feasible)
      throw AssumptionError("a saddle point needs cov to allow no long portfolio of zero variance");
    for (std::size_t i = 0; i < d; ++i) nearest.multipliers[i] /= unit[i];
    return nearest.multipliers;
  };
  const double rate = holdings.clock_rate();
  SaddlePoint saddle{0.0, programme(1.0, 0.0), kInfinity};
  if (std::isfinite(rate)) {
    const double guess = -std::log(kernels().largest(d, holdings.deviations.data()));
    const auto excess = [&](double log_t) {
      return holdings.clock_tilt(programme(std::exp(-log_t), 1.0)) > rate ? -1.0 : 1.0;
    };
    const double log_t =
        bisect(excess, guess - kLimitLogTimeRange, guess + kLimitLogTimeRange, guess);
    const bool is_flat = rate == 0.0 && kernels().largest(d, holdings.drift.data()) <= 0.0;
    saddle.weights = programme(std::exp((is_flat ? kPastRoot : 0.0) - log_t), 1.0);
    saddle.t = is_flat && log_t > guess + kLimitLogTimeRange - 1.0 ? kInfinity : std::exp(log_t);
    saddle.rate = is_flat ? 0.0 : sum_of(saddle.weights);
  }
  const double total = sum_of(saddle.weights);
  for (double& weight : saddle.weights) weight /= total;
  return saddle;
}

Vector tilt_multipliers(const Holdings& holdings, double log_x) {
  Vector safe = chernoff_multipliers(holdings, log_x);
  const double rate = holdings.clock_rate();
  if (rate == 0.0 || std::isinf(rate)) return safe;
  SaddlePoint saddle{};
  try {
    saddle = saddle_point(holdings);
  } catch (const AssumptionError&) {
    return safe;
  }
  if (*std::min_element(saddle.weights.begin(), saddle.weights.end()) <= 0.0) return safe;
  for (double& weight : saddle.weights) weight *= saddle.rate;
  // The thesis aims at the limiting shares, which can be ruinous at short horizons.
  Vector thesis = thesis_multipliers(holdings, saddle.weights, log_x, safe);
  const bool is_safe = *std::min_element(thesis.begin(), thesis.end()) > 0.0 &&
                       log_chernoff(holdings, thesis, log_x) <=
                           log_chernoff(holdings, safe, log_x) + kAllowedLogLoss;
  return is_safe ? thesis : safe;
}

SaddlePoint saddle_point_by_asset(const Holdings& holdings) {
  holdings.require_long("a saddle point, or a limit formula,");
  SaddlePoint saddle = saddle_point(holdings);
  saddle.weights = holdings.by_asset(saddle.weights);
  return saddle;
}

Vector tilt_by_asset(const Holdings& holdings, double x) {
  holdings.require_long("optimal_tilt");
  Vector tilt = holdings.by_asset(tilt_multipliers(holdings, holdings.checked_coordinate(x)));
  for (double& entry : tilt) entry = 0.0 - entry;
  return tilt;
}

}  // namespace fartail::detail
