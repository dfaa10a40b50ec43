// An option on a sum with shorts, given all normals but one. Along that line the log of each side
// is convex, so their difference may have any number of roots.
#pragma once

#include "sums/signed_sum.hpp"

namespace fartail::detail {

/// A sum of thousands of terms is taken this many rows at a time, which stay in cache between
/// passes.
constexpr std::size_t kCachedRows = 64;

/// One thread's scratch space, for kBatch lines at a time.
class SignedLine {
 public:
  struct Terms {
    /// Those that it receives, and those that it owes.
    std::array<std::vector<std::size_t>, 2> rows;
    double log_strike;
    bool receives_strike;
    Shape shape;
    /// The error allowed in a root.
    double root_error;
  };
  explicit SignedLine(Terms terms);
  explicit SignedLine(const SignedSum& sum);

  /// Finds where it pays, if term t is exp(intercept + slope Z) in row t. It looks only where a
  /// standard normal Z could add over 1e-19 to the mean payoff times exp(log_weight).
  void find_region(const Panel& intercepts, const Panel& slopes, const double* log_weight);
  /// The same, no further from 0 than `extents`.
  void find_region_within(const Panel& intercepts, const Panel& slopes, const double* extents);
  /// Sets low() and high() to each lane's interval of this number, and says whether any has one.
  bool select_interval(std::size_t number);
  const double* low() const { return low_.data(); }
  const double* high() const { return high_.data(); }
  /// Adds `factor` times that weighted mean over the region found, of these terms or others.
  void add_payoff(const Panel& intercepts, const Panel& slopes, const double* log_weight,
                  double factor, double* out);

 private:
  using Lanes = std::array<double, kBatch>;

  /// What the option receives, or what it owes.
  struct Side {
    std::vector<std::size_t> rows;
    bool has_strike = false;
    /// The intercepts and the slopes of each of its terms.
    std::vector<std::pair<const double*, const double*>> terms;
    /// The log of its total at each lane's point, and the slope of that log.
    Lanes log_total{};
    Lanes slope{};
    /// Of the terms' slopes, by their shares there.
    Lanes mean_square{};
    /// That slope's range, and a bound on its own slope.
    Lanes least_slope{};
    Lanes largest_slope{};
    Lanes curvature{};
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
    std::size_t roots;
  };

  void load(Side& side, const Panel& intercepts, const Panel& slopes);
  static void bound_slopes(Side& side);
  void evaluate(Side& side) const;
  double safe_step(std::size_t lane, double heading, bool pays, double gap) const;
  /// Evaluates both sides at 0.
  void begin(const Panel& intercepts, const Panel& slopes);
  void walk_all(const double* extents);
  void start(std::size_t lane, double extent);
  void advance(std::size_t lane, double least_step);
  void add_root(std::size_t lane, double z);

  Shape shape_;
  std::array<Side, 2> sides_;  // received and owed
  std::array<Walk, kBatch> walks_{};
  /// By number, from left to right.
  std::vector<Lanes> roots_;
  double root_error_;
  Lanes points_{};
  Lanes log_strike_{};
  Lanes zeros_{};
  Lanes low_{};
  Lanes high_{};
};

}  // namespace fartail::detail
