// An option with early exercise as a put on a grid's own variable, and the grid that it needs.
#pragma once

#include "laws/levy_process.hpp"
#include "payoffs/early_exercise.hpp"

namespace fartail::detail {

/// Exercise pays exp(log_received) - paid_sign exp(log_paid + y), in today's money.
struct PutDate {
  double time;
  double log_received;
  double log_paid;
  double paid_sign;
};

/// A periodic grid, on which values are held times exp(-damping y).
struct StoppingLayout {
  double damping;
  Interval range;
  /// The log of a bound on the damped payoffs, each grown by the cumulant up to its date.
  double log_unit;
  /// The log of a bound on what the grid's ends add to the value or take from it.
  double log_truncation;
};

/// A call is a put under the measure that has the asset as numeraire (McDonald and Schroder 1998).
/// So y is X or -X, less a drift. With that drift gone, the sharp peak of a law of few or small
/// jumps stays on its node; and curves and dividends change nothing but the payoffs.
/// It borrows the rights.
class StoppedPut {
 public:
  explicit StoppedPut(const ExerciseRights& of);

  /// The tilt of X that matches a tilt of y.
  Complex tilt_of_asset(Complex z) const { return rights.kind == Kind::put ? z : 1.0 - z; }
  /// Of y, for a unit of time.
  Complex cumulant(Complex z) const {
    return process_.cumulant(direction_, tilt_of_asset(z)) - velocity_ * z;
  }

  PutDate as_put(const ExerciseDate& date) const;
  /// The dates after today. Each level halves the steps within the open windows.
  std::vector<PutDate> dates(std::size_t level) const;
  /// The log of Chernoff's bound on the value of waiting.
  double log_bound() const { return log_bound_; }
  /// The shortest grid at whose ends each kind of error is below exp(log_target).
  StoppingLayout layout(double log_target) const;

  const ExerciseRights& rights;
  /// The standard deviation of X at the last date.
  double deviation;

 private:
  /// A tilt of y, with the cumulant at the last date, and Chernoff's bound if z <= 0.
  struct Rung {
    double z;
    double cumulant;
    double log_bound;
  };

  /// The dates between which the payoffs change smoothly.
  std::vector<PutDate> knots() const;
  std::vector<Rung> ladder(double side, const std::vector<PutDate>& ends) const;

  const LevyProcess& process_;
  Direction direction_;
  double horizon_;
  double velocity_ = 0.0;
  Vector grading_;           // where the length of the steps changes
  std::vector<Rung> falls_;  // from z = 0 on
  std::vector<Rung> rises_;
  double log_bound_ = kInfinity;
  // Of the largest amounts: received, and "paid" with a negative sign.
  double log_most_ = -kInfinity;
  double log_growing_ = -kInfinity;
};

}  // namespace fartail::detail
