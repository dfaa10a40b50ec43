// Backward induction with a maximum at each date, on one even grid.
#pragma once

#include <map>

#include "numerics/convolution.hpp"
#include "routes/stopped_put.hpp"

namespace fartail::detail {

/// A maximum does not split into bands as NestedGrids does, and a filter at each of thousands of
/// steps would blur its kink. So the steps here are exact on every wave, and only the result is
/// filtered. It borrows the put.
class StoppingGrid {
 public:
  /// V, S dV/dS and S^2 d2V/dS2, in the layout's unit.
  using Reading = std::array<double, 3>;
  struct Pass {
    /// What waiting is worth today, less the European option on the last date if that has a strike.
    Reading premium;
    /// What exercise today gains over waiting, by node; empty if it is not allowed.
    Vector gains;
    /// The most of the finest wave that a step has left standing.
    double roughness;
  };

  /// `change`, if given, is added to the cumulant of X.
  StoppingGrid(const StoppedPut& put, const StoppingLayout& layout, std::size_t nodes,
               const std::function<Complex(Complex z)>& change);

  Pass run(const std::vector<PutDate>& dates);

  double spacing() const { return spacing_; }
  /// The spot's place among the nodes.
  double position() const { return -first_ / spacing_; }

 private:
  const Panel& multipliers(double dt);
  /// Takes the larger of waiting and exercise, and returns how many nodes have their `gains_`.
  std::size_t exercise(const PutDate& date);
  void correct_kinks(std::size_t count, double share);
  void step_spectrum(double dt);
  Reading read() const;

  const StoppedPut& put_;
  StoppingLayout layout_;
  std::size_t nodes_;
  double spacing_;
  double first_;
  double base_;         // the cumulant at the damping
  double finest_rate_;  // at which the finest wave decays
  NegacyclicConvolution convolution_;
  // Complex arrays by wave, each as two rows.
  Panel exponents_;
  Panel readers_;
  Panel spectrum_;
  std::map<double, Panel> multipliers_;  // by the step's length
  /// The payoff's two damped terms, each over its value at the last node.
  Panel terms_;
  Buffer values_;
  Buffer gains_;
};

}  // namespace fartail::detail
