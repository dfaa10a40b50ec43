#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

#include "numerics/complex_math.hpp"
#include "numerics/normal.hpp"

namespace fartail::detail {

/// A function's value and first two derivatives at a point.
struct Taylor {
  double value;
  double slope;
  double curvature;
};

/// Fills `out` with n increments of a clock. It is called from many threads at once.
using ClockStep = std::function<void(RandomState& state, std::size_t n, double* out)>;

/// The log density of y = log T for a generalized inverse Gaussian T:
/// constant + power y - early expm1(-y) - late expm1(y), with y measured from `origin`.
struct LogClockDensity {
  double origin;
  double constant;
  double power;
  double early;
  double late;
};

/// The one-dimensional Lévy process T that drives a model. A new model is a new Clock.
class Clock {
 public:
  virtual ~Clock() = default;

  /// kappa(s) = log E exp(s T_1). The value is infinite outside the domain.
  virtual Taylor cumulant(double s) const = 0;

  /// Its continuation off the real axis, which has no linear term at infinity.
  virtual Complex cumulant(Complex s) const = 0;

  /// kappa'(s) off the real axis. Vega needs it of increasing clocks only.
  virtual Complex slope(Complex /*s*/) const { return 1.0; }

  /// The interior of the set where kappa is finite.
  virtual Interval domain() const = 0;

  /// The increment over `dt` under the measure tilted by exp(s T).
  virtual ClockStep step(double dt, double s) const = 0;

  /// Whether step() may take milliseconds to prepare.
  virtual bool has_costly_steps() const { return false; }

  /// Whether kappa stays tame along rays that lean away from the imaginary axis.
  virtual bool allows_bent_contour() const { return true; }

  /// For a random, increasing clock, the law of its increment over `dt`.
  virtual std::optional<LogClockDensity> density(double /*dt*/) const { return std::nullopt; }

  /// For a clock with a Brownian part of its own: its volatility, and the clock with another.
  virtual double sigma() const { return 0.0; }
  virtual std::shared_ptr<const Clock> with_sigma(double /*sigma*/) const { return nullptr; }
};

}  // namespace fartail::detail
