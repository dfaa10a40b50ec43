// A function of one asset's log price on a periodic grid, and its expectation over a time step.
#pragma once

#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "numerics/bounded.hpp"
#include "numerics/complex_math.hpp"
#include "numerics/convolution.hpp"
#include "pricing/process.hpp"
#include "pricing/terms.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// The process y that the grid follows: one asset's X, with any carry added to its drift.
struct Walk {
  const Process& process;
  Direction direction;
};

/// Holds q(y) exp(-damping y), over exp(log_scale). Damping by the optimal tilt puts the largest
/// values where the price is made, so that rounding and ringing are relative to the price.
class WalkGrid {
 public:
  /// `nodes` is a power of two. The grid covers `range` and a margin, with a node on `anchor`.
  WalkGrid(const Walk& walk, Interval range, std::size_t nodes, double anchor);

  double spacing() const { return spacing_; }
  double length() const { return spacing_ * static_cast<double>(nodes_); }

  /// q becomes the payoff of a put or call on exp(y), in units of the strike.
  void start(Kind kind, double log_strike, double damping);

  /// q(y) becomes E q(y + the move over dt). That needs the transform only, never a density.
  void expect(double dt);

  /// q(y) becomes q(log(share + (1 - share) exp(y))), under a new damping.
  void add_to_average(double log_share, double log_rest, double damping);

  /// q becomes 0 on the `side` of the anchor: below it for a put, above for a call.
  void knock_out(Kind side);

  /// q becomes q - q(0) on the `side` of the anchor, which is 0, and vanishes on the other.
  void keep_excess(Kind side);

  /// Whether some step so far has failed to smooth at the scale of the spacing.
  bool is_rough() const { return is_rough_; }

  /// q(0), with the error of rounding.
  Bounded at_zero() const;

 private:
  double y(std::size_t node) const { return first_ + spacing_ * static_cast<int>(node); }
  const Panel& multipliers(double dt);
  void normalise();

  Walk walk_;
  std::size_t nodes_;
  double spacing_;
  std::size_t anchor_;
  double first_;
  double damping_ = 0.0;
  double log_scale_ = 0.0;
  bool is_rough_ = false;
  Buffer values_;
  Buffer growth_;  // exp(y)
  Buffer positions_;
  Buffer factors_;
  std::vector<double> taper_;
  Convolution convolution_;
  std::vector<Complex> exponents_;       // per unit of time, at this damping
  std::map<double, Panel> multipliers_;  // by dt
};

}  // namespace fartail::detail
