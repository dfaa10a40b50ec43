#pragma once

#include "clocks/clock.hpp"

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
  /// Between nodes the proposal's log density is linear. The outer cells are unbounded.
  struct Cell {
    double top;  // the end where the density is higher
    double log_density;
    double slope;
    double fall;  // expm1 of the drop in log density across the cell
  };

  void tabulate();

  LogTimeDensity density_;
  double tilt_;  // s times the increment at the origin
  double log_normaliser_;
  double mode_;
  double width_;
  std::vector<Cell> cells_;
  Vector cumulative_;
};

}  // namespace fartail::detail
