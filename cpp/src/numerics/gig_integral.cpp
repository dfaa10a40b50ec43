// In s = log t the integrand decays doubly exponentially, so the trapezoid rule about its peak is
// accurate at any order and argument, and gives the moments in the same pass (Trefethen and
// Weideman 2014).
#include "numerics/gig_integral.hpp"

#include <map>

#include "numerics/chebyshev.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/log_space.hpp"
#include "numerics/quadrature.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

// Outside these, series in x = d g or in 1 / hypot(x, lam) are exact to rounding.
constexpr double kSmallArgument = 1e-10;
constexpr double kLargeCurvature = 1e8;
constexpr std::size_t kMostTrapezoidNodes = 640;  // enough at the smallest argument

double small_argument(double lam, double d, double g) {
  const double order = std::abs(lam);
  const double own = lam > 0.0 ? g : d;
  if (own == 0.0 || (lam == 0.0 && g == 0.0)) return kInfinity;
  if (order > 0.9 || d == 0.0 || g == 0.0) {
    return log_gamma(order) + order * (kLogTwo - 2.0 * std::log(own)) + d * g;
  }
  // K = (Gamma(1 + v) (2 / x)^v - Gamma(1 - v) (x / 2)^v) / (2 v).
  const double depth = kLogTwo - std::log(d) - std::log(g);
  // At a small order v the difference cancels, and its series is -Euler - zeta(3) v^2 / 3.
  const double odd = order < 1e-3
                         ? -0.5772156649015329 - 0.4006856343865314 * order * order
                         : (log_gamma(1.0 + order) - log_gamma(1.0 - order)) / (2.0 * order);
  const double interval = 2.0 * (depth + odd);
  const double ratio = order * interval < 1e-17 ? interval : -std::expm1(-order * interval) / order;
  return lam * (std::log(d) - std::log(g)) + log_gamma(1.0 + order) + order * depth +
         std::log(ratio) + d * g;
}

bool is_regular(double lam, double x) {
  return x >= kSmallArgument && std::abs(lam) + x <= kLargeCurvature;
}

double large_curvature(double lam, double d, double g) {
  const double slope = lam / d / g;
  const double stretch = std::hypot(1.0, slope);
  const double log_curvature = std::log(d) + std::log(g) + std::log(stretch);
  const double correction = (5.0 * square(slope / stretch) - 3.0) / 24 * std::exp(-log_curvature);
  return lam * (std::log(d) - std::log(g) + std::asinh(slope) - slope / (1.0 + stretch)) +
         kLogRootTwoPi - 0.5 * log_curvature + correction;
}

GigMoments by_trapezoid(double lam, double d, double g) {
  const double x = d * g;
  const double curvature = std::sqrt(lam * lam + x * x);
  // About the peak the exponent is -up r(u) - down r(-u), where r(u) = exp(u) - 1 - u.
  const double larger = 0.5 * (curvature + std::abs(lam));
  const double smaller = 0.25 * x * x / larger;
  const double up = lam > 0.0 ? larger : smaller;
  const double down = lam > 0.0 ? smaller : larger;
  // The step leaves an error of rounding: 0.22 for a flat peak, and 2/3 of the width of a normal
  // one.
  const double step = 1.0 / std::sqrt(20.0 + 2.2 * curvature);
  const double first_rise = exp_remainder(step);
  const double first_fall = exp_remainder(-step);
  double exponent[kMostTrapezoidNodes + kPadding];
  double growth[kMostTrapezoidNodes];
  double inverse[kMostTrapezoidNodes];
  double offset[kMostTrapezoidNodes];
  std::size_t count = 0;
  double rise = 0.0;
  double fall = 0.0;
  double factor = 1.0;
  double reciprocal = 1.0;
  // The means weigh the far nodes by exp(u), so the rule goes on until even that is negligible.
  for (std::size_t k = 1; count + 2 <= kMostTrapezoidNodes; ++k) {
    const double u = step * static_cast<double>(k);
    rise += first_rise + (rise + u - step) * (first_rise + step);
    fall += first_fall + (fall - u + step) * (first_fall - step);
    factor *= 1.0 + step + first_rise;
    reciprocal *= 1.0 - step + first_fall;
    const std::size_t before = count;
    const auto add = [&](double value, double t, double inverse_t, double log_t) {
      if (value + u < -kNegligibleFall) return;
      exponent[count] = value;
      growth[count] = t;
      inverse[count] = inverse_t;
      offset[count++] = log_t;
    };
    add(-up * rise - down * fall, factor, reciprocal, u);
    add(-up * fall - down * rise, reciprocal, factor, -u);
    if (count == before) break;
  }
  const Kernels& kernel = kernels();
  std::fill_n(exponent + count, kLanes, 0.0);
  kernel.exp(count, exponent, 0.0, exponent);
  double total = 1.0;
  for (std::size_t i = 0; i < count; ++i) total += exponent[i];
  const double peak = 2.0 * up / x * (d / g);
  const double log_peak = std::log(2.0 * up / x) + std::log(d) - std::log(g);
  return {lam * (log_peak - lam / (curvature + x)) + std::log(total * step),
          peak * (1.0 + kernel.dot(count, exponent, growth)) / total,
          (1.0 + kernel.dot(count, exponent, inverse)) / (total * peak),
          log_peak + kernel.dot(count, exponent, offset) / total};
}

}  // namespace

double log_scaled_gig(double lam, double d, double g) {
  if (is_regular(lam, d * g)) return by_trapezoid(lam, d, g).log_scaled;
  return d * g < kSmallArgument ? small_argument(lam, d, g) : large_curvature(lam, d, g);
}

GigMoments gig_moments(double lam, double d, double g) {
  if (is_regular(lam, d * g)) return by_trapezoid(lam, d, g);
  const auto at = [&](double shift) { return log_scaled_gig(lam + shift, d, g); };
  const double base = at(0.0);
  const double step = d * g == 0.0 ? 1e-5 * std::abs(lam) : 1e-5 * std::max(1.0, std::abs(lam));
  return {base, std::exp(at(1.0) - base), std::exp(at(-1.0) - base),
          (at(step) - at(-step)) / (2.0 * step)};
}

void gig_moments(double lam, std::size_t n, const double* d, double g, double* out) {
  const auto fields = [&](double radius) {
    const GigMoments found = gig_moments(lam, radius, g);
    return std::array{found.log_scaled, found.mean, found.mean_inverse, found.mean_log};
  };
  if (n < 16 * Chebyshev::kNodes) {  // too few to pay for the pieces
    for (std::size_t i = 0; i < n; ++i) std::copy_n(fields(d[i]).begin(), 4, out + 4 * i);
    return;
  }
  Buffer logs(n);
  std::copy_n(d, n, logs.data());
  kernels().log(n, logs.data(), logs.data());
  // One piece for each unit of log d that is in use.
  std::map<double, std::array<Chebyshev, 4>> pieces;
  for (std::size_t i = 0; i < n; ++i) {
    const double start = std::floor(logs[i]);
    const auto [piece, is_new] = pieces.try_emplace(start);
    if (is_new) {
      std::array<Chebyshev::Samples, 4> samples{};
      for (std::size_t j = 0; j < Chebyshev::kNodes; ++j) {
        const auto values = fields(std::exp(start + 0.5 * (1.0 + Chebyshev::nodes()[j])));
        for (std::size_t k = 0; k < 4; ++k) samples[k][j] = values[k];
      }
      for (std::size_t k = 0; k < 4; ++k) piece->second[k] = Chebyshev(samples[k]);
    }
    const auto values = Chebyshev::at_once(piece->second, 2.0 * (logs[i] - start) - 1.0);
    // Only a mean that diverges everywhere gives NaN.
    for (std::size_t k = 0; k < 4; ++k)
      out[4 * i + k] = std::isnan(values[k]) ? kInfinity : values[k];
  }
}

}  // namespace fartail::detail
