// Options on exp(Z) from the cumulant of Z, with relative accuracy at any depth.
#pragma once

#include <functional>
#include <vector>

#include "fartail/options.hpp"
#include "numerics/bounded.hpp"
#include "numerics/cumulant.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {

/// What an option pays once in the money: the distance from the strike, which is counted in units
/// of the strike, or 1.
enum class Shape { vanilla, indicator };

inline double sign_of(Kind kind) { return kind == Kind::put ? -1.0 : 1.0; }
inline Kind opposite(Kind kind) { return kind == Kind::put ? Kind::call : Kind::put; }

/// The payoff's transform exists for z beyond this pole: above it for a call, below for a put.
inline double pole_of(Kind kind, Shape shape) {
  return kind == Kind::call && shape == Shape::vanilla ? 1.0 : 0.0;
}

/// How far the cumulant's domain goes on from there.
inline double width_beyond_pole(const Cumulant& cumulant, Kind kind, Shape shape) {
  return kind == Kind::put ? -cumulant.domain.low : cumulant.domain.high - pole_of(kind, shape);
}

/// The distance below `width` at which an increasing `slope` vanishes.
template <class Slope>
double distance_from_pole(const Slope& slope, double width, double tolerance) {
  constexpr double kFarthest = 1e40;  // keeps the search finite where the strike is unattainable
  return increasing_root(slope, 0.0, std::min(width, kFarthest), std::min(2.0, 0.5 * width),
                         tolerance);
}

/// The derivative of z log(S) + the cumulant in some parameter, from z and the cumulant there.
using Derivative = std::function<Complex(Complex z, Complex cumulant)>;

/// With Z = log(S) + the rest, the first so many of those that give S dV/dS and S^2 d2V/dS2.
std::vector<Derivative> spot_derivatives(std::size_t count);

/// The side that is out of the money at this log strike, if the domain allows it.
Kind cheaper_side(const Cumulant& cumulant, Shape shape, double log_strike);

/// What to invert. It borrows the cumulant.
struct Transform {
  std::size_t entries() const { return 1 + derivatives.size(); }

  /// A row for each strike: the value V in the shape's unit, and then its derivatives. They go
  /// through the cheaper side and parity.
  std::vector<Bounded> invert(Kind kind, const std::vector<double>& log_strikes) const;

  const Cumulant& cumulant;
  Shape shape;
  double tolerance;
  std::vector<Derivative> derivatives = {};
  /// Their integrands decay more slowly, and seldom need more.
  double derivative_tolerance = 1e-7;
  /// The absolute error that the log strikes bring with them.
  double rounding = kEpsilon;
};

}  // namespace fartail::detail
