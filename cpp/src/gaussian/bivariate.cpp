#include "gaussian/small_box.hpp"

namespace fartail::detail {
namespace {

// The log integrands have curvature at least 1, so they are negligible this far from the
// dominating point.
constexpr double kHalfRange = 12.0;
// A hundred times finer than the outer integrals that call this one.
constexpr double kTolerance = 1e-12;

/// The first coordinate of the dominating point.
double dominating_first(double rho, const Interval& first, const Interval& second) {
  return first.nearest_to(rho * second.nearest_to(0.0));
}

}  // namespace

Peak peak_at(double centre, const Interval& interval, double steepness) {
  const double low = centre == interval.high ? -interval.width : interval.low - centre;
  const double high = centre == interval.low ? interval.width : interval.high - centre;
  const bool is_point =
      interval.low == interval.high;  // its width is below the rounding of its ends
  return {is_point ? 0.0 : std::max(low, -kHalfRange), std::min(high, kHalfRange),
          1.0 / (1.0 + steepness)};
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
  if (rho > residual && first.width >= residual)
    return given_residual(rho, residual, first, second);
  const double centre = dominating_first(rho, first, second);
  const GivenOuter moving(second, rho, centre);
  const double steepness = std::abs(centre) + moving.speed * std::abs(moving.start.nearest_to(0.0));
  return integrate(centre, peak_at(centre, first, steepness),
                   [moving](double t) { return moving.at(t); });
}

template <class Inner>
LogIntegral Bivariate::integrate(double centre, const Peak& peak, const Inner& interval_at) {
  const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
    for (std::size_t i = 0; i < n; ++i) inner_.set(i, interval_at(t[i]));
    kernels().normal_log_masses(n, inner_.arrays(), out);
    for (std::size_t i = 0; i < n; ++i) out[i] -= t[i] * (centre + 0.5 * t[i]);
  };
  return times_density(log_integral_of_peak(std::ref(log_integrand), peak, kTolerance), centre);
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
  const Interval overlap{(moving.low - fixed.high) / speed, (moving.high - fixed.low) / speed, 0.0};
  const Peak peak{std::max(overlap.low, -kHalfRange),
                  std::min(overlap.high, kHalfRange),
                  1.0 / (1.0 + std::abs(centre) + speed * std::abs(x)),
                  kInfinity,
                  {(moving.low - fixed.low) / speed, (moving.high - fixed.high) / speed}};
  return integrate(centre, peak, [=](double t) {
    const double low = std::max(fixed.low, moving.low - speed * t);
    const double high = std::min(fixed.high, moving.high - speed * t);
    return Interval{x + low, x + high, high - low};
  });
}

}  // namespace fartail::detail
