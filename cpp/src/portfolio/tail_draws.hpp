#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// A batch of weighted lines, on which position i has the size exp(intercept + slope G), in the
/// threshold's unit. Either G is a standard normal that is still open, and the event holds between
/// `low` and `root` and on any further intervals; or G takes a few weighted values, the atoms. An
/// ordinary sample has slope 0 and an infinite root.
class TailDraws {
 public:
  TailDraws(const Holdings& holdings, double coordinate);

  /// Without shorts: finds where X = x, from starts in `root` that lie above it. X is convex along
  /// a line, so it has a second root only if some slope is negative. It leaves G open.
  void find_roots(bool has_negative_slope);

  /// Opens the lines again, for intervals that are then added one by one and cut to the cells.
  void clear_intervals() { interval_count_ = atom_count = 0; }
  void add_interval(const double* from, const double* to);

  /// Turns open lines into atoms at their roots, whose weights give the density of the coordinate.
  void move_to_roots();

  /// Log terms whose mean is the integral of exp(intercept + slope G). Null rows stand for 0.
  void log_terms(const double* intercept, const double* slope, double* out);

  /// For open lines, log terms whose mean is E[(x - X)+], in the threshold's unit.
  void log_shortfalls(double* out);

  Interval interval(std::size_t i, std::size_t number = 0) const {
    const double from = end(2 * number + 1)[i];
    const double to = end(2 * number)[i];
    return {from, to, to > from ? to - from : 0.0};
  }
  /// Draws each open line's G within the event, and the log of the sample's weight.
  void draw_points(RandomState& state, double* points, double* log_weights);

  /// A root beyond this is as good as infinite, and its square is still a double.
  static constexpr double kFarthestRoot = 1e100;

  Panel intercepts;
  Panel slopes;
  Buffer low{kBatch};
  Buffer root{kBatch};
  /// The part of each line that counts. An interval that ends there does not end at a root.
  Buffer cell_low{kBatch};
  Buffer cell_high{kBatch};
  Buffer log_weight{kBatch};
  /// 0 while G is open.
  std::size_t atom_count = 0;
  Panel atoms{2, kBatch};
  Panel atom_log_weights{2, kBatch};

 private:
  ExponentialRows rows(std::size_t first, std::size_t last) const {
    return {intercepts.row(first), slopes.row(first), slopes.stride(), last - first};
  }
  /// The upper and then the lower end of each interval.
  const double* end(std::size_t k) const {
    return k == 0 ? root.data() : (k == 1 ? low.data() : further_ends_[k - 2].data());
  }
  void weigh_root(const double* place, double* out);
  /// For one interval. It leaves the log of that interval's own mass, shifted by the slope, in
  /// scratch_.
  void log_open_terms(std::size_t number, const double* intercept, const double* slope,
                      double* out);
  void log_interval_shortfalls(std::size_t number, double* out);
  /// Adds up, in logs, what write(number, out) gives for each interval.
  template <class Write>
  void add_intervals(double* out, const Write& write);

  std::size_t longs_;
  std::size_t held_;
  Threshold x_;
  std::size_t interval_count_ = 1;
  std::size_t root_count_ = 1;
  std::vector<Buffer> further_ends_;
  Intervals intervals_{kBatch};
  Buffer scratch_{kBatch};
  Buffer sum_{kBatch};
  Buffer part_{kBatch};
};

}  // namespace fartail::detail
