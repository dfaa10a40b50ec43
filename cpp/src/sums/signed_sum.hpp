#pragma once

#include <optional>

#include "laws/law.hpp"

namespace fartail::detail {

/// The sum of signs[i] exp(log_terms(j, i) + X_i(t_j)) against the strike exp(log_strike): a put or
/// call on a basket or its average, or the event that a portfolio falls below a threshold. With
/// shorts, the strike may be 0.
struct SignedSum {
  bool has_shorts() const { return !signs.empty(); }
  bool is_short(std::size_t asset) const { return has_shorts() && signs[asset] < 0.0; }
  bool is_held(std::size_t asset) const { return log_terms(0, asset) > -kInfinity; }
  std::vector<std::size_t> long_assets() const;
  /// The option receives one side and owes the other. The strike is on the side of the shorts.
  bool receives(std::size_t asset) const {
    return is_held(asset) && is_short(asset) == receives_strike();
  }
  bool receives_strike() const { return kind == Kind::put; }

  /// The same option on one row of terms, as if its date were the only one.
  SignedSum at(std::size_t step) const;
  SignedSum as(Kind other) const {
    return {law, log_terms, signs, log_strike, other, shape, row_share};
  }

  /// Each term's share along a path: a long's of all the longs, and a short's, which is negative,
  /// of the shorts and the strike together.
  Matrix shares_along(const Matrix& path) const;
  Matrix forward_shares() const { return shares_along(Matrix(log_terms.rows(), log_terms.cols())); }

  /// The proxy takes each side's weighted geometric mean with these shares, which never exceeds it
  /// and touches it along their path. It meets the strike where their LinearForm has this value.
  double proxy_log_strike(const Matrix& shares) const;
  /// Without shorts, that value less the log strike.
  double proxy_shift(const Matrix& shares) const;
  /// Whether the proxy is the sum itself.
  bool is_log_linear() const;
  /// Whether the payoff is log-concave. It then has one mode, whose own tilt bounds its weights.
  bool is_log_concave() const { return is_log_linear() || (kind == Kind::put && !has_shorts()); }

  /// The logs of the units in which terms are counted, and values.
  double log_term_unit() const { return has_shorts() ? 0.0 : log_strike; }
  double log_unit() const { return shape == Shape::vanilla ? log_term_unit() : 0.0; }

  // The rest is for an arithmetic sum.
  /// Without shorts.
  double log_forward() const { return log_sum(log_terms.data(), log_terms.size()); }
  /// The kind that is out of the money at the forward.
  Kind cheaper_side() const;
  /// This option is worth parity_sign() times the opposite kind, plus parity_offset().
  double parity_sign() const { return shape == Shape::vanilla ? 1.0 : -1.0; }
  Bounded parity_offset() const;

  std::shared_ptr<const Law> law;
  /// Steps by assets; -inf for an asset that is not held.
  Matrix log_terms;
  /// By asset; empty if all are long.
  Vector signs;
  double log_strike;
  Kind kind;
  Shape shape = Shape::vanilla;
  /// If positive, the rows' sums are multiplied, each to this power, and not added.
  double row_share = 0.0;
};

/// An option on a sum. With a gate it is on the last row alone, and pays only if some one of the
/// first rows passes a level, or only if none does.
struct GatedSum {
  struct Gate {
    double log_level;  // over the strike
    Kind side;
    bool must_pass;
    std::size_t rows;
    /// A level on the other side, likewise, that none may pass.
    std::optional<double> log_fence = std::nullopt;
  };
  SignedSum sum;
  std::optional<Gate> gate = std::nullopt;
};

/// In each of kBatch lanes, a sum of long terms along a line is below 1 between `lower` and
/// `upper`. `upper` comes in as a start beyond its root. Unless `some_fall`, no slope is negative.
void roots_along_line(const ExponentialRows& terms, bool some_fall, double* lower, double* upper);

}  // namespace fartail::detail
