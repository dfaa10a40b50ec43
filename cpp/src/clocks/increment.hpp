#pragma once

#include "clocks/clock.hpp"
#include "random/log_linear_law.hpp"

namespace fartail::detail {

/// The law of y = log(increment) of a random clock, measured from the origin of its density.
class ClockIncrement {
 public:
  /// The increment over `dt` under the tilt exp(s T).
  ClockIncrement(const Clock& clock, double dt, double s);

  /// The model's own log density of y.
  double log_density(double y) const;
  /// The tilted one.
  double tilted_log_density(double y) const;
  double increment(double y) const;

  /// The tilted density's peak, and its width there, at most 1.
  double mode() const { return mode_; }
  double width() const { return width_; }

  /// Maps n uniforms to increments whose law is close to the tilted one, and adds to `log_weight`
  /// the exact log ratio of the model's density to theirs.
  void draw(std::size_t n, const double* levels, double* increments, double* log_weight) const;

 private:
  LogTimeDensity density_;
  double tilt_;  // s times the increment at the origin
  double log_normaliser_;
  double mode_;
  double width_;
  LogLinearLaw proposal_;
};

}  // namespace fartail::detail
