// The law of the clock T in a normal mixture.
#pragma once

#include <memory>
#include <optional>

#include "numerics/density.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {

/// The density behaves like exp(log_constant) t^power exp(-rate t + root sqrt(t)) for large t.
struct TailConstants {
  double rate;
  double root;
  double power;
  double log_constant;
};

class Mixing {
 public:
  virtual ~Mixing() = default;

  virtual double mean() const = 0;
  virtual double variance() const = 0;
  virtual double log_mgf(double s) const = 0;
  /// Absent for a constant.
  virtual std::optional<TailConstants> tail() const = 0;
  /// The law with density proportional to exp(s t) times this one's.
  virtual std::shared_ptr<const Mixing> tilted(double s) const = 0;

  /// The density of log T - log_origin(); null for a constant. The origin is near its peak.
  virtual const Density* log_density() const = 0;
  virtual double log_origin() const = 0;

  /// Writes n values of log T. By default it inverts the table of log_density().
  virtual void draw_logs(RandomState& state, std::size_t n, double* out) const;

  /// log E[T^(-dimension / 2) exp(-(r / sqrt(T) - a sqrt(T))^2 / 2)], from which every mixture's
  /// density follows. By default it is integrated numerically.
  virtual double log_kernel(double dimension, double r, double a) const;

  /// The landmarks of beta T + sqrt(T) N.
  virtual Landmarks mixture_landmarks(double beta) const;
};

std::shared_ptr<const Mixing> constant_mixing(double value);

/// Density proportional to t^(lam - 1) exp(-(delta^2 / t + gamma^2 t) / 2), limits included.
std::shared_ptr<const Mixing> gig_mixing(double lam, double delta, double gamma);

/// The integral of the Cox-Ingersoll-Ross process up to `horizon`.
std::shared_ptr<const Mixing> integrated_cir_mixing(double v0, double kappa, double theta,
                                                    double xi, double horizon);

/// The sum of so many independent copies.
std::shared_ptr<const Mixing> summed_mixing(std::shared_ptr<const Mixing> one, std::size_t count);

/// Refuses a drift, in deviations, whose square would overflow.
void require_drift(double drift);

/// Refuses a tilt under which the law has no finite mass.
void require_tilt(const Mixing& mixing, double s);

}  // namespace fartail::detail
