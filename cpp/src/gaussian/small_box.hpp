// Boxes of up to three dimensions, by quadrature. Differences of orthant values lose everything in
// the tail, so every integrand here is positive.
#pragma once

#include "gaussian/ordinary_box.hpp"
#include "gaussian/standard_box.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {

constexpr std::size_t kMostDeterministicDimensions = 3;

/// The probability of a box, Gaussian or Student, that has no duplicate coordinates. Unless it is
/// null, `normal` is for the Gaussian law, and takes the inner integrals that it can.
LogIntegral small_box_probability(const StandardBox& box, OrdinaryBoxes* normal);

/// Where to integrate over a standard normal in `interval`, as an offset from the dominating
/// point's coordinate `centre`. The log integrand changes no faster than `steepness` there.
Peak peak_at(double centre, const Interval& interval, double steepness);

/// An integral over that offset, times the normal density at `centre`.
inline LogIntegral times_density(const LogIntegral& integral, double centre) {
  LogIntegral result = rounded(integral.log_value - 0.5 * centre * centre - kLogRootTwoPi);
  result.rel_error += integral.rel_error;
  return result;
}

/// A coordinate given that the outer one is its centre plus t: its interval moves by -speed t.
struct GivenOuter {
  GivenOuter(const Interval& interval, double rho, double centre)
      : residual(std::sqrt((1.0 - rho) * (1.0 + rho))),
        speed(rho / residual),
        start(interval.standardised(rho * centre, residual)) {}

  Interval at(double t) const {
    return {start.low - speed * t, start.high - speed * t, start.width};
  }

  double residual;
  double speed;
  Interval start;
};

/// The bivariate normal probability of two intervals. It keeps its scratch space between calls.
class Bivariate {
 public:
  LogIntegral operator()(double rho, Interval first, Interval second);

 private:
  /// The normal mass of interval_at(t), integrated over the standard normal centre + t.
  template <class Inner>
  LogIntegral integrate(double centre, const Peak& peak, const Inner& interval_at);
  LogIntegral given_residual(double rho, double residual, const Interval& first,
                             const Interval& second);

  Intervals inner_{kMostNodes};
};

}  // namespace fartail::detail
