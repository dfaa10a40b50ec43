// Tilts for options on a sum of exponentials: baskets, Asians and basket-Asians.
#pragma once

#include "fartail/arrays.hpp"
#include "pricing/mixture.hpp"
#include "pricing/process.hpp"
#include "pricing/time_grid.hpp"

namespace fartail::detail {

/// The sum of exp(log_terms(j, i) + X_i(t_j)), against the strike exp(log_strike).
struct ExponentialSum {
  const Process& process;
  const TimeGrid& grid;
  const Matrix& log_terms;
  double log_strike;

  /// Each term's share of the sum along a path.
  Matrix shares_along(const Matrix& path) const;

  /// The weighted geometric mean with these shares never exceeds the sum, and is a constant times
  /// exp(Z), Z being the shares' LinearForm. This is the value of Z at which it meets the strike.
  double proxy_log_strike(const Matrix& shares) const;
};

/// The tilt that minimises the largest weighted payoff of the put (Genin 2018, chapter 3).
Matrix put_tilt(const ExponentialSum& sum);

/// A call can be exercised in several ways: a tilt for each, and a tenth that bounds the weights.
Mixture call_tilts(const ExponentialSum& sum);

}  // namespace fartail::detail
