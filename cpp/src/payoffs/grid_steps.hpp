// The steps of one asset's log price y on nested grids. They need the transform only, never a
// density.
#pragma once

#include <map>

#include "laws/levy_process.hpp"
#include "numerics/nested_grids.hpp"

namespace fartail::detail {

/// Forwards they move a density times exp(damping y), and backwards a value times exp(-damping y).
/// They serve one NestedGrids, and borrow the process.
class GridSteps {
 public:
  /// `change`, if given, is added to the process's cumulant.
  GridSteps(const LevyProcess& process, Direction direction, double tilt, bool is_backward,
            std::function<Complex(Complex z)> change = {});

  /// y moves for a time dt, and by `shift` too. Returns the log of a factor that the values lack.
  double step(NestedGrids& grids, double dt, double shift, Panel& values);

  const double damping;
  /// The most of a fine wave, of four nodes or fewer, that any step so far has left standing.
  double roughness = 0.0;

 private:
  const Panel& multipliers(const NestedGrids& grids, double dt);
  const Panel& shifted_multipliers(const NestedGrids& grids, double dt, double shift);

  const LevyProcess& process_;
  Direction direction_;
  double sense_;  // of the waves
  std::function<Complex(Complex)> change_;
  double base_;                        // the cumulant at the damping
  std::vector<Complex> exponents_;     // per unit of time, by level and wave
  std::map<double, Panel> by_length_;  // the multipliers
  /// Those of the last step that had a shift.
  Panel shifted_;
  std::pair<double, double> shifted_step_;
};

/// A level's high band may move by this share of the level's length in one step.
constexpr double kMostBandDrift = 0.125;

}  // namespace fartail::detail
