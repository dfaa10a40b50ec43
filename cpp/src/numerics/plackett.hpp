// The bivariate normal or Student cdf at ordinary points, as the integral of its derivative in the
// correlation (Plackett 1954; Genz 2004). It is many times faster than adaptive quadrature in logs,
// but it may cancel or underflow, so each result carries its error and the caller judges it.
//
// At the correlation tanh(w), with y = exp(2 w), the derivative in w is k(f) / (2 pi cosh(w)). Here
// f = ((a + b)^2 (1 + 1 / y) + (a - b)^2 (1 + y)) / 4 is the quadratic form, and the kernel k(f) is
// exp(-f / 2), or (1 + f / df)^(-df / 2).
#pragma once

#include <optional>

#include "numerics/legendre_ladder.hpp"
#include "numerics/student_table.hpp"

namespace fartail::detail {

/// A bound x, and the margin's mass beyond |x| on one side.
struct Score {
  /// Without a branch, which would be mispredicted half of the time.
  double cdf() const { return (0.5 + std::copysign(0.5, x)) - std::copysign(tail, x); }

  double x;
  double tail;
};

/// X <= a and Y <= b, at `side` times the correlation. It is a term of a sum of about the size
/// `scale`, if that is larger than its own.
struct Quadrant {
  Score a;
  Score b;
  double side = 1.0;
  double scale = 0.0;
};

/// One thread's scratch space and tables for one law.
class Plackett {
 public:
  /// Rules grow until their gap is this share of the result.
  static constexpr double kTolerance = 1e-11;
  /// The farthest bound, whose square must not overflow.
  static constexpr double kFarthest = 1e60;
  /// The vector kernels flush smaller values to 0.
  static constexpr double kFlushed = 1e-300;

  explicit Plackett(std::optional<double> df);

  std::optional<double> df() const { return df_; }
  /// log P(X > |x|). Both arrays are padded, and they may be the same.
  void log_tails(std::size_t n, const double* x, double* out);
  /// Overwrites padded quadratic forms with log k(f).
  void log_kernels(std::size_t n, double* forms) const;

  /// The probabilities of n <= kBatch quadrants. None depends on the others.
  void quadrants(double rho, std::size_t n, const Quadrant* given, Approximation* out);

  /// Student's probability of a rectangle, if its edges are short.
  Approximation rectangle(double rho, const Interval& first, const Interval& second);

  /// Student's P(X <= a, Y <= b, Z in third) less its value at the correlation -1, for a Z that is
  /// uncorrelated with both.
  Approximation rise_within(double rho, double a, double b, const Interval& third);

  /// The sum of weights[i] exp(log_kernels[i]) P(Z in `interval`), for Z = means[i] + T /
  /// precisions[i] and a standard T. `noise` is the means' and precisions' rounding, in epsilons.
  struct Conditionals {
    const double* weights;
    const double* log_kernels;
    const double* means;
    const double* precisions;
    const double* noise;
  };
  Approximation weighted_masses(std::size_t n, const Conditionals& nodes, const Interval& interval);

 private:
  static constexpr double kInverseTurn = 0.5 / kPi;

  static bool has_settled(const Approximation& found, double scale) {
    return found.gap <= kTolerance * std::max(found.value, scale);
  }

  /// The nodes of one rule between the correlations 0 and `rho`.
  struct Path {
    double rho = kNaN;
    double factors[2 * LadderRule::kMostNodes];  // of the two squares in -f / 2
    double weights[LadderRule::kMostNodes];
  };
  const Path& path(double rho, std::size_t level);

  /// In uncorrelated coordinates: its line's signed distance from the origin, and its range.
  struct Edge {
    double distance;
    double first;
    double length;
  };

  void normal_quadrants(double rho, std::size_t n, const Quadrant* given, Approximation* out);
  void student_quadrants(double rho, std::size_t n, const Quadrant* given, Approximation* out);
  void from_independence(double rho, std::size_t n, std::size_t* chosen, const Quadrant* given,
                         Approximation* out);
  Approximation from_end(double end, double rho, const Quadrant& quadrant);
  Approximation by_triangles(double start, const double* h, const double* g, double scale);
  /// The mass of the triangles between the origin and some edges. If `is_far`, less their angles
  /// over 2 pi.
  Approximation along(const LadderRule& rule, std::size_t count, const Edge* edges, bool is_far);
  Approximation by_paths(double rho, const Quadrant& quadrant);
  template <class Test>
  Approximation rise(double rho, double a, double b, const Interval* third, const Test& is_enough);

  std::optional<double> df_;
  bool has_finite_series_;
  std::optional<StudentTable> table_;
  Path paths_[LadderRule::kCount];
  Panel rows_{5, 4 * LadderRule::kMostNodes};
  Buffer values_;
  std::size_t capacity_ = 0;  // of values_
};

/// The copula at n points (u, v), whose quantiles are (a, b). It is nan where its error may pass
/// 2e-10.
void plackett_cdf(double rho, std::optional<double> df, std::size_t n, const double* u,
                  const double* v, const double* a, const double* b, double* out);

}  // namespace fartail::detail
