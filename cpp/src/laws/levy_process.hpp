#pragma once

#include "clocks/clock.hpp"
#include "covariance/covariance.hpp"
#include "laws/law.hpp"

namespace fartail::detail {

/// The cumulant along a vector c: G(z c) = z drift + kappa(z linear + z^2 quadratic / 2).
struct Direction {
  double drift;
  double linear;
  double quadratic;

  template <class Number>
  Number driver_tilt(Number z) const {
    return z * (linear + 0.5 * quadratic * z);
  }
};

/// X_t = drift t + theta T_t + W(T_t), for a driver T and a Brownian motion W of covariance Sigma,
/// which is 0 unless T is a clock (Cont and Tankov 2004, chapter 4). Its cumulant is
/// G(u) = <drift, u> + kappa(<theta, u> + u' Sigma u / 2).
class LevyProcess final : public Process {
 public:
  /// On a clock, and without drift.
  LevyProcess(const std::shared_ptr<const Clock>& time, Vector slopes, Covariance sigma);
  /// One asset that is the driver itself.
  explicit LevyProcess(std::shared_ptr<const Driver> jumps);

  std::size_t assets() const override { return theta.size(); }
  double cumulant(const Vector& u) const override;
  Taylor marginal(std::size_t asset, double t, double z) const override;
  std::shared_ptr<const Law> on(TimeGrid grid) const override;
  std::shared_ptr<const Process> coupled() const override;

  /// `product` is Sigma c.
  Direction along(const double* c, const double* product) const;
  Direction along_asset(std::size_t asset) const;

  /// G(z c) and its derivatives in z.
  Taylor cumulant(const Direction& c, double z) const;
  Complex cumulant(const Direction& c, Complex z) const {
    return z * c.drift + driver->at(c.driver_tilt(z));
  }
  /// The interior of the set of z where G(z c) is finite.
  Interval domain(const Direction& c) const;

  /// Paths on a grid, which they borrow, if T has this cumulant and these steps: the driver's own,
  /// or those of a clock that is known at one date only.
  TiltedLaw draw(const TimeGrid& grid, const TiltMixture& tilts,
                 const std::function<double(double s)>& kappa,
                 const std::function<StepSampler(double dt, double s)>& step) const;

  std::shared_ptr<const Driver> driver;
  /// The driver, if it is a clock.
  const Clock* clock = nullptr;
  Vector theta;
  Vector drift;
  Covariance covariance;
};

}  // namespace fartail::detail
