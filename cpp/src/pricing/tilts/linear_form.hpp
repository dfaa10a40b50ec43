#pragma once

#include <vector>

#include "fartail/options.hpp"
#include "pricing/process.hpp"
#include "pricing/routes/inversion.hpp"
#include "pricing/time_grid.hpp"

namespace fartail::detail {

/// Z = the sum of shares(j, i) X_i(t_j), which is also the sum over steps of <c_k, dX_k>.
class LinearForm {
 public:
  LinearForm(const Process& process, const TimeGrid& grid, const Matrix& shares);

  /// log E exp(u Z), with its derivatives.
  Taylor cumulant(double u) const;

  /// An interval just inside the set where the cumulant is finite.
  Interval domain() const { return domain_; }

  struct Optimum {
    double u;
    /// The log of the largest weighted payoff under the tilt u Z, in units of the strike unless
    /// digital.
    double log_bound;
  };
  /// The best tilt for the option on exp(Z) that is struck at exp(log_strike).
  Optimum optimum(Kind kind, Shape shape, double log_strike) const;

  /// It borrows this form.
  Transform transform() const;

  /// The derivative of the cumulant in the sigma of the only asset in the form, drift included.
  Complex sigma_derivative(std::size_t asset, Complex z) const;

  /// The Esscher parameters u c_k, one row a step.
  Matrix tilt(double u) const;

  /// The mean of X at each fixing under the tilt u Z: the dominating path.
  Matrix mean_path(double u) const;

 private:
  Optimum digital_optimum(Kind kind, double log_strike) const;

  const Process& process_;
  const TimeGrid& grid_;
  Matrix coefficients_;  // c_k
  Matrix spreads_;       // Sigma c_k
  std::vector<Direction> directions_;
  Interval domain_;
};

}  // namespace fartail::detail
