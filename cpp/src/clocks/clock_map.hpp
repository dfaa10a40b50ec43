#pragma once

#include "clocks/increment.hpp"

namespace fartail::detail {

/// Where y = log(increment) may lie, and points from which to look for a peak of its density times
/// a price. `own` is untilted.
Interval log_clock_range(const ClockIncrement& own);
Vector log_clock_grid(const ClockIncrement& own);

/// A smooth map from a standard normal to y, whose law is close to a given one: a quadratic
/// B-spline on its quantiles. The weights are exact, so one map serves clocks that differ a little.
class ClockMap {
 public:
  /// For the law whose log density is this, up to a constant.
  ClockMap(const std::function<double(double)>& log_density, const ClockIncrement& own);

  /// The spline's control points, and a normal's fractional index among them.
  const Vector& knots() const { return knots_; }
  static double position(double normal);

  /// Maps n normals, at most kMostSobolPoints, to increments. It adds to `log_weight` the log ratio
  /// of `density` to theirs. An increment is at least `least`.
  void draw(const LogTimeDensity& density, double least, std::size_t n, const double* normals,
            double* increments, double* log_weight) const;

 private:
  Vector knots_;
};

}  // namespace fartail::detail
