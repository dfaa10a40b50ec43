// What the methods for early exercise share. Their results are in today's money.
#pragma once

#include "payoffs/early_exercise.hpp"

namespace fartail::detail {

/// So many of: the value V, S dV/dS, S^2 d2V/dS2, and the derivative in sigma^2 / 2.
using ExerciseEntries = std::vector<Bounded>;

/// What is wanted of an option with a window to come. It borrows the rights.
struct ExerciseAim {
  ExerciseAim(const ExerciseRights& of, double rtol, std::size_t count);

  /// The error of one entry over what it may be.
  double miss(const ExerciseEntries& found, std::size_t entry) const;
  /// The largest of those.
  double miss(const ExerciseEntries& found) const;

  /// The derivative of the cumulant of X, for a unit of time, in sigma^2 / 2.
  Complex variance_slope(Complex z) const { return slope_(z, 0.0) / horizon; }
  /// The option on the last date alone; 0 if the escrow leaves it no strike.
  ExerciseEntries terminal() const;
  ExerciseEntries exercised_today() const;

  const ExerciseRights& rights;
  double tolerance;
  std::size_t entries;
  /// The last date, and the standard deviation of X then.
  double horizon;
  double deviation;

 private:
  std::shared_ptr<const Law> law_;
  std::unique_ptr<const LinearForm> form_;
  Derivative slope_;
};

/// By induction on ever finer grids and steps, up to a limit of work.
ExerciseEntries by_stopping_grids(const ExerciseAim& aim);

/// By the integral equation of the boundary. Empty unless the asset is lognormal, the rates are
/// flat, and exercise is at any time and on one side of one boundary.
ExerciseEntries by_exercise_boundary(const ExerciseAim& aim);

}  // namespace fartail::detail
