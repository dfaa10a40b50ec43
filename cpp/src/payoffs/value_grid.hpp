// A function of one asset's log price on a periodic grid, and its expectation over a time step.
#pragma once

#include <map>

#include "laws/levy_process.hpp"
#include "numerics/convolution.hpp"

namespace fartail::detail {

/// A function at 0, and ValueGrid::step() to either side.
struct Readings {
  Bounded below;
  Bounded at;
  Bounded above;
};

inline Readings operator+(const Readings& a, const Readings& b) {
  return {a.below + b.below, a.at + b.at, a.above + b.above};
}
inline Readings operator-(const Readings& a, const Readings& b) {
  return {a.below - b.below, a.at - b.at, a.above - b.above};
}

/// Holds q(y) exp(-damping y), over exp(log_scale). Damping by the optimal tilt puts the largest
/// values where the price is made, so that rounding and ringing are relative to the price.
class ValueGrid {
 public:
  struct Setup {
    /// y is one asset's X, with any carry added to its drift.
    const LevyProcess& process;
    Direction direction;
    /// The put or call on exp(y) that start() lays on the grid, and its damping.
    Kind kind;
    double log_strike;
    double damping;
    /// A node lies on this y.
    double anchor;
  };

  /// `nodes` is a power of two. The grid covers `range` and a margin.
  ValueGrid(const Setup& setup, Interval range, std::size_t nodes);

  double spacing() const { return spacing_; }
  double length() const { return spacing_ * static_cast<double>(nodes_); }

  /// For differences: a whole number of nodes, and longer than the waves that the filter damps.
  double step() const { return 2.0 * spacing_; }

  /// From the next start() on, the log strike is the setup's plus this.
  void move_strike(double shift) { strike_shift_ = shift; }
  /// From then on, this is added to the process's cumulant.
  void perturb(std::function<Complex(Complex z)> change);

  /// q becomes that payoff, in units of the strike.
  void start();

  /// q(y) becomes E q(y + the move over dt). That needs the transform only, never a density.
  void expect(double dt);

  /// q(y) becomes q(log(share + (1 - share) exp(y))), under a new damping.
  void add_to_average(double log_share, double log_rest, double damping);

  /// q becomes 0 on the `side` of the anchor: below it for a put, above for a call.
  void cut(Kind side);

  /// q becomes q - q(0) on the `side` of the anchor, which is 0, and vanishes on the other.
  void keep_excess(Kind side);

  /// Whether some step so far has failed to smooth at the scale of the spacing.
  bool is_rough() const { return is_rough_; }

  /// With the errors of rounding.
  Readings at_zero() const;

 private:
  double y(std::size_t node) const { return first_ + spacing_ * static_cast<int>(node); }
  Complex cumulant(Complex z) const;
  const Panel& multipliers(double dt);
  void normalise();
  /// q becomes the payoff within a window, and 0 outside it.
  void lay_window(Interval window);

  const Setup& setup_;
  std::size_t nodes_;
  double spacing_;
  std::size_t anchor_;
  double first_;
  double damping_ = 0.0;
  double log_scale_ = 0.0;
  double strike_shift_ = 0.0;
  std::function<Complex(Complex)> change_;
  double base_ = 0.0;  // the cumulant at the damping
  bool is_rough_ = false;
  bool is_payoff_ = false;
  Buffer values_;
  Buffer growth_;  // exp(y)
  Buffer positions_;
  Buffer factors_;
  Vector taper_;
  NegacyclicConvolution convolution_;
  std::vector<Complex> exponents_;       // per unit of time, at this damping
  std::map<double, Panel> multipliers_;  // by dt
};

}  // namespace fartail::detail
