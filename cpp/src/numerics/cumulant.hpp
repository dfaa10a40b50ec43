#pragma once

#include "numerics/complex_math.hpp"
#include "numerics/log_space.hpp"
#include "numerics/normal.hpp"

namespace fartail::detail {

/// A function's value and first two derivatives at a point.
struct Taylor {
  double value;
  double slope;
  double curvature;
};

/// The cumulant generating function log E exp(z Z) of a random number Z.
class Cumulant {
 public:
  virtual ~Cumulant() = default;

  /// The value is infinite outside the domain.
  virtual Taylor at(double z) const = 0;
  /// The analytic continuation.
  virtual Complex at(Complex z) const = 0;

  /// It is finite inside this interval.
  Interval domain{-kInfinity, kInfinity};
  /// The coefficient of z far from the real axis.
  double drift = 0.0;
  /// Whether it stays tame along rays that lean away from the imaginary axis.
  bool may_bend = true;
  /// Whether Z is normal, which gives its options in closed form.
  bool is_normal = false;
};

}  // namespace fartail::detail
