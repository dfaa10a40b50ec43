// Clocks that run. The law of a clock at one date, which is all a portfolio needs, is a Mixing.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "numerics/cumulant.hpp"

namespace fartail::detail {

/// Fills `out` with n increments. It is called from many threads at once.
using StepSampler = std::function<void(RandomState& state, std::size_t n, double* out)>;

/// A Lévy process T on the line, without drift, given by the cumulant kappa of T_1.
class Driver : public Cumulant {
 public:
  /// The increment over `dt` under the measure tilted by exp(s T).
  virtual StepSampler step(double dt, double s) const = 0;

  /// T as a Brownian motion plus jumps at a finite rate.
  struct JumpDiffusion {
    double variance;
    double intensity;
    const Cumulant& jump;
  };
  /// Offered if it is one, and its law may have a hump for each number of jumps.
  virtual std::optional<JumpDiffusion> jump_diffusion() const { return std::nullopt; }

  /// Whether step() may take milliseconds to prepare.
  bool has_costly_steps = false;
};

/// The log density of y = log T for a generalized inverse Gaussian T:
/// constant + power y - early expm1(-y) - late expm1(y), with y measured from `origin`.
struct LogTimeDensity {
  double origin;
  double constant;
  double power;
  double early;
  double late;
};

/// A driver that only rises: a subordinator.
class Clock : public Driver {
 public:
  /// kappa'(s) off the real axis.
  virtual Complex slope(Complex s) const = 0;
  /// Of the increment over `dt`; absent if that is not random.
  virtual std::optional<LogTimeDensity> density(double dt) const = 0;
  /// Offered if a small change of the step or the parameters would change most of its draws: the
  /// same clock with slower steps, of which such a change moves nearly all only a little.
  virtual std::shared_ptr<const Clock> coupled() const { return nullptr; }
};

/// T_t = t.
std::shared_ptr<const Clock> calendar_clock();
/// With E T_1 = 1 and Var T_1 = nu.
std::shared_ptr<const Clock> gamma_clock(double nu);
std::shared_ptr<const Clock> inverse_gaussian_clock(double nu);

}  // namespace fartail::detail
