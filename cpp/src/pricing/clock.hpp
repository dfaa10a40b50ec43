#pragma once

#include <cstddef>
#include <functional>

#include "simd/kernels.hpp"

namespace fartail::detail {

/// A function's value and first two derivatives at a point.
struct Taylor {
  double value;
  double slope;
  double curvature;
};

struct Interval {
  double low;
  double high;
};

/// Fills `out` with n increments of a clock. It is called from many threads at once.
using ClockStep = std::function<void(RandomState& state, std::size_t n, double* out)>;

/// The one-dimensional Lévy process T that drives a model. A new model is a new Clock.
class Clock {
 public:
  virtual ~Clock() = default;

  /// kappa(s) = log E exp(s T_1). The value is infinite outside the domain.
  virtual Taylor cumulant(double s) const = 0;

  /// The interior of the set where kappa is finite.
  virtual Interval domain() const = 0;

  /// The increment over `dt` under the measure tilted by exp(s T).
  virtual ClockStep step(double dt, double s) const = 0;
};

}  // namespace fartail::detail
