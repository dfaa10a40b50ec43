#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// A batch of weighted lines, on which position i is worth x exp(intercept + slope G). Either G is
/// a standard normal that is still open, and X <= x between `low` and `root`; or G takes a few
/// weighted values, the atoms. An ordinary sample has slope 0 and an infinite root.
class TailDraws {
 public:
  explicit TailDraws(const Holdings& holdings);

  /// Finds where X = x, from starts in `root` that lie above it. X is convex along a line, so it
  /// has a second root only if some slope is negative. It leaves G open.
  void find_roots(bool has_negative_slope);

  /// Turns open lines into atoms at their roots, whose weights give the density of log X at log x.
  void move_to_roots();

  /// Log terms whose mean is the integral of exp(intercept + slope G). Null rows stand for 0.
  void log_terms(const double* intercept, const double* slope, double* out);

  /// For open lines, log terms whose mean is E[(1 - X / x)+].
  void log_shortfalls(double* out);

  Interval interval(std::size_t i) const {
    return {low[i], root[i], root[i] > low[i] ? root[i] - low[i] : 0.0};
  }

  /// A root beyond this is as good as infinite, and its square is still a double.
  static constexpr double kFarthestRoot = 1e100;

  Panel intercepts;
  Panel slopes;
  Buffer low{kBatch};
  Buffer root{kBatch};
  Buffer log_weight{kBatch};
  /// 0 while G is open.
  std::size_t atom_count = 0;
  Panel atoms{2, kBatch};
  Panel atom_log_weights{2, kBatch};

 private:
  ExponentialRows held_rows() const {
    return {intercepts.row(0), slopes.row(0), slopes.stride(), held_};
  }

  std::size_t held_;
  std::size_t root_count_ = 1;
  Intervals intervals_{kBatch};
  Buffer scratch_{kBatch};
  Buffer sum_{kBatch};
};

}  // namespace fartail::detail
