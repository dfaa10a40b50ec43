// Backward induction with a maximum at each date, on one even grid.
#pragma once

#include <map>

#include "numerics/convolution.hpp"
#include "routes/stopped_put.hpp"

namespace fartail::detail {

/// What exercise today gains over waiting, in the layout's unit.
struct GainsToday {
  /// How far the spot lies inside the region of exercise, in y; negative if it lies outside.
  double depth() const;
  /// The largest sizes of the first two derivatives within this distance of the spot.
  std::pair<double, double> steepest(double distance) const;

  /// Empty if it is not allowed.
  Vector by_node;
  double spacing;
  /// The spot's place among the nodes.
  double position;
};

/// A maximum does not split into bands as NestedGrids does, and a filter at each of thousands of
/// steps would blur its kink. So the steps here are exact on every wave, and only the result is
/// filtered. It borrows the put.
class StoppingGrid {
 public:
  /// V, S dV/dS and S^2 d2V/dS2, in the layout's unit.
  using Reading = std::array<double, 3>;
  struct Pass {
    /// What waiting is worth today, less the option on the last date alone if that has a strike.
    Reading premium;
    GainsToday gains;
    /// The most of the finest wave that a step has left standing.
    double roughness;
  };

  /// `change`, if given, is added to the cumulant of X.
  StoppingGrid(const StoppedPut& put, const StoppingLayout& layout, std::size_t nodes,
               const std::function<Complex(Complex z)>& change);

  Pass run(const std::vector<PutDate>& dates);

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
  Vector fading_;
  Buffer values_;
  Buffer gains_;
};

}  // namespace fartail::detail
