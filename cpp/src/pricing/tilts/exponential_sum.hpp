#pragma once

#include <cstddef>

#include "numerics/bounded.hpp"
#include "pricing/contract.hpp"

namespace fartail::detail {

/// An option on the sum of exp(log_terms(j, i) + X_i(t_j)), struck at exp(log_strike): a basket, an
/// Asian or a basket-Asian. If `row_share` is positive it is on the geometric mean of the baskets.
struct ExponentialSum {
  /// For an average, geometric or digital contract. The strike allows for a fixing at time 0; its
  /// log is -inf if that fixing alone passes it.
  static ExponentialSum of(const Contract& contract, std::size_t strike);

  /// An option on the basket at the end of a step, as if that were the only one.
  static ExponentialSum at_step(const Contract& contract, std::size_t step, double log_strike,
                                Kind kind, Shape shape = Shape::vanilla);

  /// Each term's share of the sum along a path.
  Matrix shares_along(const Matrix& path) const;
  Matrix forward_shares() const { return shares_along(Matrix(log_terms.rows(), log_terms.cols())); }

  /// The weighted geometric mean with these shares never exceeds the sum, and is a constant times
  /// exp(Z), Z being the shares' LinearForm. This is the value of Z at which it meets the strike.
  double proxy_log_strike(const Matrix& shares) const;

  /// Whether that mean is the sum itself.
  bool is_log_linear() const;

  /// The log of the arithmetic sum's mean.
  double log_forward() const { return log_sum(log_terms.data(), log_terms.size()); }

  /// The kind that is out of the money at the forward.
  Kind cheaper_side() const { return log_strike <= log_forward() ? Kind::put : Kind::call; }

  /// The log of the unit in which values are counted: the strike, or 1 for a digital.
  double log_unit() const { return shape == Shape::vanilla ? log_strike : 0.0; }

  /// In that unit, this option is worth `other_value` times parity_sign() plus parity_offset(),
  /// where `other_value` is that of the opposite kind. Not for a geometric mean.
  double parity_sign() const { return shape == Shape::vanilla ? 1.0 : -1.0; }
  Bounded parity_offset() const;

  ExponentialSum as(Kind other) const {
    ExponentialSum copy = *this;
    copy.kind = other;
    return copy;
  }

  const Process& process;
  TimeGrid grid;
  Matrix log_terms;
  double log_strike;
  Kind kind;
  Shape shape = Shape::vanilla;
  /// The exponent of each basket in a geometric mean.
  double row_share = 0.0;
};

}  // namespace fartail::detail
