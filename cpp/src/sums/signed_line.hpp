// An option on a sum with shorts, given all normals but one. Along that line the log of each side
// is convex, so their difference may have any number of roots.
#pragma once

#include "sums/signed_sum.hpp"

namespace fartail::detail {

/// One thread's scratch space, for kBatch lines at a time. It borrows the sum.
class SignedLine {
 public:
  explicit SignedLine(const SignedSum& sum);

  /// The mean payoff times exp(log_weight), if term t is exp(intercept + slope Z) in row t, for a
  /// standard normal Z. Results far below 1e-19 may come out as 0.
  void value(const Panel& intercepts, const Panel& slopes, const double* log_weight, double* out);

 private:
  /// What the option receives, or what it owes.
  struct Side {
    std::vector<std::size_t> assets;
    bool has_strike = false;
    /// The intercepts and the slopes of each of its terms.
    std::vector<std::pair<const double*, const double*>> terms;
    /// The log of its total at each lane's point, and the slope of that log.
    Buffer log_total{kBatch};
    Buffer slope{kBatch};
    /// That slope's range, and a bound on its own slope.
    Buffer least_slope{kBatch};
    Buffer largest_slope{kBatch};
    Buffer curvature{kBatch};
  };

  /// A lane walks from 0 to one end of the line, and then from 0 to the other.
  struct Walk {
    double heading;
    /// Beyond this distance from 0, nothing counts.
    double extent;
    double second_start;
    bool pays;
    bool pays_at_zero;
    bool pays_far_left;
    int ends_left;
    Vector roots;
  };

  void load(Side& side, const Panel& intercepts, const Panel& slopes);
  void evaluate(Side& side) const;
  double safe_step(std::size_t lane, double heading, bool pays, double gap) const;
  void start(std::size_t lane, double log_weight);
  void advance(std::size_t lane, double least_step);
  void find_roots(const double* log_weight);
  /// Sets low_ and high_ to each lane's interval of this number, and says whether any has one.
  bool select_interval(std::size_t number);

  const SignedSum& sum_;
  std::array<Side, 2> sides_;  // received and owed
  std::array<Walk, kBatch> walks_{};
  Buffer points_{kBatch};
  Buffer log_strike_{kBatch};
  Buffer zeros_{kBatch};
  Buffer low_{kBatch};
  Buffer high_{kBatch};
};

}  // namespace fartail::detail
