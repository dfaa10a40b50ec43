#include "numerics/student.hpp"

#include <algorithm>
#include <array>

#include "numerics/gamma_function.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {
namespace {

/// The continued fraction F in I_x(a, b) = x^a (1 - x)^b F / (a B(a, b)), by Lentz's (1976) method.
double beta_fraction(double a, double b, double x) {
  double upper = 1.0;
  double lower = 1.0 / (1.0 - (a + b) * x / (a + 1.0));
  double value = lower;
  for (int k = 2; k < 2000; ++k) {  // it takes a few dozen terms where it is used
    const double m = std::floor(k / 2.0);
    const double term =
        (k % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m)) * x / ((a + k - 1.0) * (a + k));
    lower = 1.0 / (1.0 + term * lower);
    upper = 1.0 + term / upper;
    value *= lower * upper;
    if (k % 2 == 1 && std::abs(lower * upper - 1.0) <= kEpsilon) break;
  }
  return value;
}

/// Taylor coefficients of (sinh(s / 2) / (s / 2))^(-1/2) in s^2, by the recurrence for a power.
constexpr std::array<double, 14> inverse_root_of_sinhc() {
  std::array<double, 14> sinhc{1.0};
  std::array<double, 14> power{1.0};
  for (std::size_t n = 1; n < power.size(); ++n) {
    sinhc[n] = sinhc[n - 1] / (8.0 * n * (2.0 * n + 1.0));
    for (std::size_t k = 1; k <= n; ++k) power[n] += (0.5 * k - n) * sinhc[k] * power[n - k] / n;
  }
  return power;
}

/// The log of the integral over s > w of exp(-a s) (1 - exp(-s))^(-1/2), for a >= 15 and w < 1,
/// where the continued fraction is slow. Term by term it is a sum of incomplete gamma functions
/// (DiDonato and Morris 1992).
double log_large_df_integral(double a, double w) {
  constexpr std::array<double, 14> kCoefficients = inverse_root_of_sinhc();
  const double rate = a - 0.25;
  const double z = std::sqrt(2.0 * rate * w);
  const double log_tail = log_normal_tail(z);
  // moment is Gamma(order, rate w) rate^(1/2 - order) / Gamma(1/2, rate w).
  double moment = 1.0;
  double edge = 0.5 * z * truncated_mean({z, kInfinity}) / rate;
  double order = 0.5;
  double sum = 0.0;
  for (const double coefficient : kCoefficients) {
    sum += coefficient * moment;
    for (int half = 0; half < 2; ++half) {
      moment = order / rate * moment + edge;
      edge *= w;
      order += 1.0;
    }
  }
  return log_tail + std::log(2.0 * sum * std::sqrt(kPi / rate));
}

}  // namespace

Student::Student(double df) : df_(df) {
  const double a = 0.5 * df;
  log_beta_ = 0.5 * std::log(kPi / a) + 0.5 - a * std::log1p(0.5 / a) + stirling_remainder(a) -
              stirling_remainder(a + 0.5);
  log_radius_peak_ = 0.5 * std::log(df / kPi) - stirling_remainder(a);
}

double Student::log_base(double x) const {
  const double size = std::abs(x);
  if (size < 1e100) return std::log1p(x * x / df_);
  return log_add(0.0, 2.0 * std::log(size) - std::log(df_));
}

double Student::log_density(double x) const {
  return -0.5 * (df_ + 1.0) * log_base(x) - 0.5 * std::log(df_) - log_beta_;
}

double Student::log_tail(double x) const {
  if (x < 0.0) return log_subtract(0.0, log_tail(-x));
  if (x == kInfinity) return -kInfinity;
  const double a = 0.5 * df_;
  const double w = log_base(x);
  if (a >= 15.0 && w < 1.0) return log_large_df_integral(a, w) - log_beta_ - kLogTwo;
  const double y = std::exp(-w);
  const double complement = -std::expm1(-w);
  const double log_front = -a * w + 0.5 * std::log(complement) - log_beta_;
  if (y < (a + 1.0) / (a + 2.5)) return log_front + std::log(beta_fraction(a, 0.5, y) / df_);
  return std::log(0.5 - std::exp(log_front) * beta_fraction(0.5, a, complement));
}

double Student::log_mass(const Interval& interval) const {
  if (interval.empty()) return -kInfinity;
  const Interval s = interval.low < -interval.high ? interval.standardised(0.0, -1.0) : interval;
  const double near = log_tail(s.low);
  const double far = log_tail(s.high);
  if (near - far > kLeastTailGap) return log_subtract(near, far);
  // The tails nearly cancel, so integrate the density. With x = low + scale sinh(t) that also
  // serves the long intervals of a tiny df.
  const double scale = std::hypot(s.low, std::min(1.0, std::sqrt(df_)));
  const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
    for (std::size_t i = 0; i < n; ++i) {
      out[i] = log_density(s.low + scale * std::sinh(t[i])) + std::log(scale) +
               log_add(t[i], -t[i]) - kLogTwo;
    }
  };
  return log_integral(log_integrand, {0.0, std::asinh(s.width / scale)}, 1e-14).log_value;
}

double Student::tail_quantile(double log_p) const {
  if (log_p >= -kLogTwo) return 0.0;
  // In log x a power tail is a straight line.
  const auto excess = [&](double log_x) {
    const double x = std::exp(log_x);
    const double tail = log_tail(x);
    return ValueAndSlope{log_p - tail, std::exp(log_x + log_density(x) - tail)};
  };
  if (log_tail(std::numeric_limits<double>::max()) > log_p) return kInfinity;
  // From where the tail rounds to 1/2, to the log of the largest double.
  return std::exp(increasing_root(excess, -50.0, 709.78, 0.5 * std::log(-2.0 * log_p)));
}

double Student::log_radius_density(double s) const {
  return log_radius_peak_ - 0.5 * df_ * exp_remainder(2.0 * s);
}

}  // namespace fartail::detail
