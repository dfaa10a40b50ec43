#include "portfolio/likeliest.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/cholesky.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/nearest_point.hpp"
#include "numerics/relative_newton.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {
namespace {

double sum_of(const Vector& c) { return std::accumulate(c.begin(), c.end(), 0.0); }

/// sum c (log c + log x - level) - (base + C) log(base + C), where C is the sum of c.
double entropy_part(const Holdings& holdings, const Vector& c, double log_x, double base) {
  const double total = base + sum_of(c);
  double value = total > 0.0 ? -total * std::log(total) : 0.0;
  for (std::size_t i = 0; i < c.size(); ++i) {
    if (c[i] > 0.0) value += c[i] * (std::log(c[i]) + log_x - holdings.levels[i]);
  }
  return value;
}

/// The log of Chernoff's bound on the cdf, under the Esscher parameter -c.
double log_chernoff(const Holdings& holdings, const Vector& c, double log_x) {
  return entropy_part(holdings, c, log_x, 0.0) + holdings.mixing->log_mgf(holdings.clock_tilt(c));
}

/// A root of an increasing function whose slope is not at hand.
template <class Function>
double bisect(const Function& function, double low, double high, double start) {
  return increasing_root([&](double x) { return ValueAndSlope{function(x), kNaN}; }, low, high,
                         start, 1e-13);
}

// The optimum is that of a fixed clock t, where t is the clock's mean under the tilt it causes.
Vector chernoff_multipliers(const Holdings& holdings, double log_x) {
  const Mixing& mixing = *holdings.mixing;
  const double rate = holdings.clock_rate();
  if (std::isinf(rate)) return multipliers_given_clock(holdings, log_x, mixing.mean(), false);
  if (rate == 0.0 && kernels().largest(holdings.held, holdings.drift.data()) <= 0.0) {
    reject(
        "method 'esscher' needs a tilt, but the clock has a power tail and no drift is positive; "
        "use 'auto' or 'plain'");
  }
  const auto excess = [&](double log_t) {
    const double s =
        holdings.clock_tilt(multipliers_given_clock(holdings, log_x, std::exp(log_t), false));
    return s < rate * (1.0 - 1e-12) && mixing.tilted(s)->mean() < std::exp(log_t) ? 1.0 : -1.0;
  };
  const double log_t =
      bisect(excess, mixing.log_origin() - 60.0, mixing.log_origin() + 60.0, mixing.log_origin());
  return multipliers_given_clock(holdings, log_x, std::exp(log_t + 1e-9), false);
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
  for (int iteration = 0; iteration < 100; ++iteration) {
    const auto clock = holdings.mixing->tilted(holdings.clock_tilt(c));
    const Polygamma whole = polygamma(sum_of(b) + sum_of(c) + 1.0);
    Vector speed = holdings.times_cov(c);
    for (std::size_t i = 0; i < d; ++i) speed[i] -= holdings.drift[i];
    Vector step(d);
    Matrix hessian(d, d);
    const double mean = clock->mean();
    const double variance = clock->variance();
    for (std::size_t i = 0; i < d; ++i) {
      const Polygamma own = polygamma(b[i] + c[i]);
      step[i] = whole.first - own.first - mean * speed[i] - (log_x - holdings.levels[i]);
      for (std::size_t j = i; j < d; ++j)
        hessian(i, j) = mean * holdings.cov(i, j) + variance * speed[i] * speed[j] - whole.second;
      hessian(i, i) += own.second;
    }
    if (cholesky_upper(d, hessian.data(), d) < d) break;
    cholesky_solve(d, hessian.data(), d, step.data());
    const double before = objective(c);
    for (double length = 1.0;; length *= 0.5) {
      if (length < 1e-9) return c;
      Vector trial = c;
      kernels().add_scaled(d, length, step.data(), trial.data());
      if (!(objective(trial) < before)) continue;
      c = trial;
      break;
    }
  }
  return c;
}

}  // namespace

Vector multipliers_given_clock(const Holdings& holdings, double log_x, double t, bool soft) {
  const std::size_t d = holdings.held;
  const double base = soft ? 1.0 : 0.0;
  Vector c(d);
  for (std::size_t i = 0; i < d; ++i) c[i] = holdings.levels[i] + t * holdings.drift[i];
  const double log_centre = log_sum(c.data(), d);
  const double gap = log_centre - log_x;
  if (!soft && gap <= 0.0) return Vector(d, 0.0);
  for (double& share : c) share = std::max(std::exp(share - log_centre), 1e-3 / d);
  const double variance = t * (holdings.variance_of(c) +
                               1e-6 * square(kernels().largest(d, holdings.deviations.data())));
  const double size =
      std::max(gap, 0.0) / variance + base / (std::sqrt(variance) + std::max(-gap, 0.0));
  for (double& share : c) share *= size;

  const auto objective = [&](const Vector& at) {
    return entropy_part(holdings, at, log_x, base) + t * holdings.clock_tilt(at);
  };
  for (int iteration = 0; iteration < 100; ++iteration) {
    const double total = base + sum_of(c);
    Vector gradient = holdings.times_cov(c);
    for (std::size_t i = 0; i < d; ++i) {
      gradient[i] = c[i] > 0.0 ? std::log(c[i] / total) + log_x - holdings.levels[i] +
                                     t * (gradient[i] - holdings.drift[i])
                               : 0.0;
    }
    const Vector step = relative_newton_step(c, gradient, [&](const Vector& y, Vector& out) {
      Vector change(d);
      for (std::size_t i = 0; i < d; ++i) change[i] = c[i] * y[i];
      out = holdings.times_cov(change);
      const double common = sum_of(change) / total;
      for (std::size_t i = 0; i < d; ++i) out[i] = y[i] - common + t * out[i];
    });
    const double decrement = -weighted_dot(c, gradient, step);
    const double before = objective(c);
    const double rounding = 1e-14 * total * (1.0 + std::abs(log_x) + std::abs(std::log(total)));
    double length = 1.0;
    while (length > 1e-9 && !(objective(moved_relatively(c, step, length)) <= before + rounding))
      length *= 0.5;
    if (length <= 1e-9) break;
    c = moved_relatively(c, step, length);
    // A tiny share hardly counts in the decrement, however far it has yet to grow.
    const bool is_growing = *std::min_element(gradient.begin(), gradient.end()) < -0.5;
    if (!is_growing && decrement < std::max(soft ? 1e-5 : 0.0, 100.0 * rounding)) break;
  }
  return c;
}

// For a fixed t, b minimises b' S b / 2 - (1 / t + drift)' b over b >= 0; t makes the clock's tilt
// its rate.
SaddlePoint saddle_point(const Holdings& holdings) {
  const std::size_t d = holdings.held;
  Matrix corr = holdings.cov;
  const auto unit = [&](std::size_t i) { return holdings.deviations[i]; };
  for (std::size_t i = 0; i < d; ++i) {
    if (holdings.deviations[i] == 0.0 || holdings.cash > 0.0)
      throw AssumptionError("a saddle point needs every asset held to have a positive variance");
    for (std::size_t j = 0; j < d; ++j)
      corr(i, j) = i == j ? 1.0 : corr(i, j) / (unit(i) * unit(j));
  }
  const auto programme = [&](double inverse_t, double drift_share) {
    std::vector<Interval> box(d);
    for (std::size_t i = 0; i < d; ++i)
      box[i] = {(inverse_t + drift_share * holdings.drift[i]) / unit(i), kInfinity, kInfinity};
    NearestPoint nearest = nearest_point(corr, box);
    if (!nearest.feasible)
      throw AssumptionError("a saddle point needs cov to allow no long portfolio of zero variance");
    for (std::size_t i = 0; i < d; ++i) nearest.multipliers[i] /= unit(i);
    return nearest.multipliers;
  };
  const double rate = holdings.clock_rate();
  SaddlePoint saddle{0.0, programme(1.0, 0.0), kInfinity};
  if (std::isfinite(rate)) {
    const double guess = -std::log(kernels().largest(d, holdings.deviations.data()));
    const auto excess = [&](double log_t) {
      return holdings.clock_tilt(programme(std::exp(-log_t), 1.0)) > rate ? -1.0 : 1.0;
    };
    const double log_t = bisect(excess, guess - 100.0, guess + 100.0, guess);
    const bool is_flat = rate == 0.0 && kernels().largest(d, holdings.drift.data()) <= 0.0;
    saddle.weights = programme(std::exp((is_flat ? 1e-9 : 0.0) - log_t), 1.0);
    saddle.t = is_flat && log_t > guess + 99.0 ? kInfinity : std::exp(log_t);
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
  const bool is_safe =
      *std::min_element(thesis.begin(), thesis.end()) > 0.0 &&
      log_chernoff(holdings, thesis, log_x) <= log_chernoff(holdings, safe, log_x) + 1.0;
  return is_safe ? thesis : safe;
}

SaddlePoint saddle_point_by_asset(const Holdings& holdings) {
  SaddlePoint saddle = saddle_point(holdings);
  saddle.weights = holdings.by_asset(saddle.weights);
  return saddle;
}

Vector tilt_by_asset(const Holdings& holdings, double x) {
  Vector tilt = holdings.by_asset(tilt_multipliers(holdings, holdings.log_room(x)));
  for (double& entry : tilt) entry = 0.0 - entry;
  return tilt;
}

}  // namespace fartail::detail
