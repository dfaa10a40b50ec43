#pragma once

#include "sums/conditioning.hpp"
#include "sums/signed_line.hpp"

namespace fartail::detail {

/// One thread's scratch space for the expected payoff given the clock and all normals but one.
class ConditionalValue {
 public:
  ConditionalValue(const SignedSum& sum, const Conditioning& conditioning);

  /// The inputs, kBatch each. Factor f's normal for node n of the Brownian bridge is in row
  /// n * factors + f; node 0 is the path's end. The clock is filled in if it is the calendar.
  double* clock(std::size_t step) { return clock_.row(step); }
  double* normal(std::size_t row) { return normals_.row(row); }
  double* log_weight() { return log_weight_.data(); }
  /// Fills the normals from Sobol points, whose coordinates before `first_dimension` are taken.
  void draw_normals(const SobolPoints& points, std::size_t first_dimension = 0);

  /// Turns the inputs into the sum's terms.
  void build();
  /// After that, a term is exp(intercept + slope Z) in the terms' unit, with a row for each.
  Panel& intercepts() { return intercepts_; }
  const Panel& slopes() const { return slopes_; }
  /// After that, adds these to the log strike and to the log weights.
  void move_strike(double shift, double log_factor);

  /// After that, the weighted values for the Conditioning's kind, in the sum's unit.
  const double* value();

  // The rest is for a sum without shorts.
  /// After value(), the same for the option on the geometric proxy.
  const double* proxy_value();
  /// After value(), a control of mean 0: the second-order gap between the sum and its proxy, less
  /// its mean given the clock.
  const double* dispersion();
  /// After value(), its S dV/dS, S^2 d2V/dS2 and
  /// sigma dV/dsigma, in the three rows of `out`. The strike falls by the share `strike_share` of
  /// the relative move of the asset's spot. Where two roots can meet, an indicator's second has no
  /// mean.
  void derivatives(std::size_t asset, double strike_share, Panel& out);

 private:
  /// The steps [first, middle) and [middle, last) share the increment held at `first`.
  struct Split {
    std::size_t first;
    std::size_t middle;
    std::size_t last;
  };

  void build_increments();
  void build_exponents();
  ExponentialRows rows(std::size_t first, std::size_t count) const;
  void bound_by_proxy(const double* intercept);
  const Buffer& root(std::size_t which) const { return which == 0 ? upper_root_ : lower_root_; }
  void term_at_root(std::size_t term, std::size_t which, double* out) const;
  void examine_root(std::size_t which);
  void add_derivatives_at_root(std::size_t asset, double strike_share, std::size_t which,
                               Panel& out);
  void add_in_the_money(const ExponentialRows& terms, double factor, double* out) const;
  template <class Add>
  void write_payoff(const ExponentialRows& terms, double* out, const Add& add) const;

  const SignedSum& sum_;
  const Conditioning& conditioning_;
  std::vector<Split> splits_;
  Panel clock_;
  Panel normals_;
  Panel increments_;
  Panel intercepts_;
  Panel slopes_;
  std::optional<SignedLine> signed_line_;
  /// Sums over the terms, weighted by their shares. An intercept is a trend plus noise.
  enum Moment : std::size_t { kTrend, kNoise, kSlope, kSpread, kCross, kMoments };
  Panel moments_{kMoments, kBatch};
  Buffer proxy_intercept_{kBatch};
  Matrix log_shares_;
  Buffer log_weight_{kBatch};
  Buffer upper_root_{kBatch};
  Buffer lower_root_{kBatch};
  std::array<Buffer, 2> ends_{Buffer(kBatch), Buffer(kBatch)};  // of the real line
  Buffer low_{kBatch};
  Buffer high_{kBatch};
  Buffer zeros_{kBatch};
  Buffer value_{kBatch};
  Buffer proxy_value_{kBatch};
  Buffer dispersion_{kBatch};
  /// At the upper root and then the lower: the weighted normal density over the size of the sum's
  /// slope, that slope, and the next derivative. They are found with the first asset's derivatives.
  enum AtRoot : std::size_t { kDensity, kRise, kBend, kAtRoot };
  std::array<Panel, 2> at_roots_{Panel(kAtRoot, kBatch), Panel(kAtRoot, kBatch)};
  bool knows_roots_ = false;
};

}  // namespace fartail::detail
