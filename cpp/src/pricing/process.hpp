#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "covariance/covariance.hpp"
#include "fartail/arrays.hpp"
#include "pricing/clock.hpp"

namespace fartail::detail {

constexpr std::size_t kMostAssets = 5000;

/// The cumulant along a vector c: G(z c) = z drift + kappa(z linear + z^2 quadratic / 2).
struct Direction {
  double drift;
  double linear;
  double quadratic;

  template <class Number>
  Number clock_tilt(Number z) const {
    return z * (linear + 0.5 * quadratic * z);
  }
};

/// X_t = drift t + theta T_t + W(T_t), where W has covariance Sigma = diag(sigma) corr diag(sigma).
/// Its cumulant is G(u) = <drift, u> + kappa(s(u)), with s(u) = <theta, u> + u' Sigma u / 2.
class Process {
 public:
  /// Sets the martingale drift. If there is none, the error says that `drift_rule` must hold.
  Process(std::shared_ptr<const Clock> clock, std::vector<double> theta, std::vector<double> sigma,
          const Matrix& corr, const char* drift_rule);

  std::size_t assets() const { return theta_.size(); }
  const Clock& clock() const { return *clock_; }
  const std::vector<double>& drift() const { return drift_; }
  const std::vector<double>& theta() const { return theta_; }
  const std::vector<double>& sigma() const { return sigma_; }
  const Covariance& covariance() const { return covariance_; }

  /// Whether X is Gaussian given the clock.
  bool is_subordinated() const { return sigma_[0] > 0.0; }
  /// The parameter that the model calls sigma; 0 if it has none.
  double named_sigma(std::size_t asset) const {
    return is_subordinated() ? sigma_[asset] : clock_->sigma();
  }
  /// The process with that parameter scaled, and the drift that goes with it.
  std::shared_ptr<const Process> with_sigma_times(std::size_t asset, double factor) const;

  /// `spread` is Sigma c.
  Direction along(const double* c, const double* spread) const;
  Direction along_asset(std::size_t asset) const;

  /// G(z c) and its derivatives in z.
  Taylor cumulant(const Direction& c, double z) const;
  Complex cumulant(const Direction& c, Complex z) const {
    return z * c.drift + clock_->cumulant(c.clock_tilt(z));
  }
  double cumulant(const double* u) const;

  /// The interior of the set of z where G(z c) is finite.
  Interval domain(const Direction& c) const;

 private:
  void set_drift(const char* drift_rule);

  std::shared_ptr<const Clock> clock_;
  std::vector<double> theta_;
  std::vector<double> sigma_;
  std::vector<double> drift_;
  Covariance covariance_;
};

/// A process on an increasing clock, from a user's per-asset `sigma`, `theta` and `corr`.
std::shared_ptr<const Process> subordinated_process(std::shared_ptr<const Clock> clock,
                                                    const Values& sigma, const Values& theta,
                                                    const Matrix& corr, const char* drift_rule);

/// The process that is its clock, plus the drift.
std::shared_ptr<const Process> one_asset_process(std::shared_ptr<const Clock> clock,
                                                 const char* drift_rule);

void require_sigma(const Values& sigma);

}  // namespace fartail::detail
