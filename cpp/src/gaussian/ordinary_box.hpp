// Boxes of two and three dimensions by Plackett's identity. The terms have either sign, so a result
// counts only if is_accurate(); far, narrow and nearly singular boxes are left to small_box.hpp.
#pragma once

#include <memory>

#include "fartail/arrays.hpp"
#include "numerics/plackett.hpp"

namespace fartail::detail {

/// One thread's scratch space for one df.
class OrdinaryBoxes {
 public:
  explicit OrdinaryBoxes(std::optional<double> df) : rule_(df) {}

  /// n boxes of one correlation matrix, whose intervals follow one another.
  void probabilities(const Matrix& corr, std::size_t n, const Interval* intervals,
                     Approximation* out);
  /// The same in two dimensions.
  void rectangles(double rho, std::size_t n, const Interval* intervals, Approximation* out);

  /// Whether it is as good as the quadrature in logs.
  bool is_accurate(const Approximation& found) const;

 private:
  /// Fills in the n <= kBatch rectangles that are `chosen`.
  void by_quadrants(double rho, std::size_t n, const std::size_t* chosen, const Interval* intervals,
                    Approximation* out);
  Approximation by_strips(double rho, const Interval& outer, const Interval& inner, double span);
  Approximation cuboid(const Matrix& corr, const Interval* intervals);
  Approximation by_slices(const Matrix& corr, const Interval* intervals, std::size_t outer,
                          double span, double determinant);
  Approximation by_path(const Matrix& corr, const Interval* intervals);
  Approximation uncorrelated(const Interval& first, double rho, const Interval* pair);

  Plackett rule_;
  Panel strips_{4, LadderRule::kMostNodes};
  Panel rows_{9, LadderRule::kMostNodes};
  Buffer tails_{4 * kBatch};
  Quadrant quadrants_[kBatch];
  Approximation found_[kBatch];
  std::unique_ptr<OrdinaryBoxes> slices_;  // with one more degree of freedom
};

/// The coordinate of three that lies outside the most correlated pair.
std::size_t least_correlated(const Matrix& corr);

}  // namespace fartail::detail
