// Options on exp(Z) from the transform of Z, with relative accuracy at any depth.
#pragma once

#include <array>
#include <cstddef>
#include <functional>

#include "numerics/bounded.hpp"
#include "pricing/clock.hpp"
#include "pricing/terms.hpp"

namespace fartail::detail {

/// log E exp(z Z).
struct Transform {
  std::function<Taylor(double)> real;
  std::function<Complex(Complex)> complex;
  Interval domain;
  /// The coefficient of z far from the real axis.
  double drift;
  bool may_bend;
  /// Optional: the derivative of `complex` in some parameter.
  std::function<Complex(Complex)> sensitivity = {};
};

/// The value V, in units of the strike unless digital. Then, with Z = log(S) + the rest, S dV/dS
/// and S^2 d2V/dS2. Last, the derivative in the parameter of Transform::sensitivity.
using Inversion = std::array<Bounded, 4>;

/// The side that is out of the money at this log strike, if the domain leaves room for it.
Kind cheaper_side(const Transform& transform, Shape shape, double log_strike);

/// The first `outputs` entries of the Inversion, refined until the value is within `tolerance`.
Inversion invert(const Transform& transform, Kind kind, Shape shape, double log_strike,
                 double tolerance, std::size_t outputs = 1);

/// The same for either side, through the cheaper one and parity.
Inversion invert_by_parity(const Transform& transform, Kind kind, Shape shape, double log_strike,
                           double tolerance, std::size_t outputs = 1);

}  // namespace fartail::detail
