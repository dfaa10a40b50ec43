#include <algorithm>
#include <cmath>
#include <utility>

#include "gaussian/small_box.hpp"

namespace fartail::detail {
namespace {

// The log integrands have curvature at least 1, so they are negligible this far from the
// dominating point.
constexpr double kReach = 12.0;
constexpr double kTolerance = 1e-12;

/// The first coordinate of the dominating point.
double dominating_first(double rho, const Interval& first, const Interval& second) {
  return first.nearest_to(rho * second.nearest_to(0.0));
}

}  // namespace

Peak peak_at(double centre, const Interval& interval, double steepness) {
  const double low = centre == interval.high ? -interval.width : interval.low - centre;
  const double high = centre == interval.low ? interval.width : interval.high - centre;
  const bool sliver = interval.low == interval.high;  // its width is below the rounding of its ends
  return {sliver ? 0.0 : std::max(low, -kReach), std::min(high, kReach), 1.0 / (1.0 + steepness)};
}

LogIntegral Bivariate::operator()(double rho, Interval first, Interval second) {
  if (first.empty() || second.empty()) return {-kInfinity, 0.0};
  if (rho < 0.0) second = second.standardised(0.0, -1.0);
  rho = std::abs(rho);
  if (rho >= 1.0) return rounded(normal_log_mass(first.intersected(second)));
  if (second.width < first.width) std::swap(first, second);
  // The second is rho times the first, plus `residual` times an independent normal. Integrate over
  // whichever of those two leaves the other's interval moving slowly.
  const double residual = std::sqrt((1.0 - rho) * (1.0 + rho));
  return rho <= residual || first.width < residual ? given_first(rho, residual, first, second)
                                                   : given_residual(rho, residual, first, second);
}

LogIntegral Bivariate::given_first(double rho, double residual, const Interval& first,
                                   const Interval& second) {
  const double centre = dominating_first(rho, first, second);
  const Interval moving = second.standardised(rho * centre, residual);
  const double speed = rho / residual;
  const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
    for (std::size_t i = 0; i < n; ++i) {
      inner_.set(i, {moving.low - speed * t[i], moving.high - speed * t[i], moving.width});
    }
    kernels().normal_log_masses(n, inner_.arrays(), out);
    for (std::size_t i = 0; i < n; ++i) out[i] -= t[i] * (centre + 0.5 * t[i]);
  };
  const double steepness = std::abs(centre) + speed * std::abs(moving.nearest_to(0.0));
  return times_density(
      log_integral_of_peak(std::ref(log_integrand), peak_at(centre, first, steepness), kTolerance),
      centre);
}

LogIntegral Bivariate::given_residual(double rho, double residual, const Interval& first,
                                      const Interval& second) {
  const double x = dominating_first(rho, first, second);
  const double y = second.nearest_to(rho * x);
  const double centre = (y - rho * x) / residual;
  // Both intervals of the first coordinate, measured from x so that their overlap keeps its digits.
  const Interval fixed = first.standardised(x, 1.0);
  const Interval moving = second.standardised(y, rho);
  const double speed = residual / rho;
  const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
    for (std::size_t i = 0; i < n; ++i) {
      const double low = std::max(fixed.low, moving.low - speed * t[i]);
      const double high = std::min(fixed.high, moving.high - speed * t[i]);
      inner_.set(i, {x + low, x + high, high - low});
    }
    kernels().normal_log_masses(n, inner_.arrays(), out);
    for (std::size_t i = 0; i < n; ++i) out[i] -= t[i] * (centre + 0.5 * t[i]);
  };
  const Interval overlap{(moving.low - fixed.high) / speed, (moving.high - fixed.low) / speed, 0.0};
  const Peak peak{std::max(overlap.low, -kReach),
                  std::min(overlap.high, kReach),
                  1.0 / (1.0 + std::abs(centre) + speed * std::abs(x)),
                  kInfinity,
                  {(moving.low - fixed.low) / speed, (moving.high - fixed.high) / speed}};
  return times_density(log_integral_of_peak(std::ref(log_integrand), peak, kTolerance), centre);
}

}  // namespace fartail::detail
