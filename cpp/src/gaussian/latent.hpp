#pragma once

#include <memory>

#include "gaussian/minimax_tilt.hpp"

namespace fartail::detail {

/// height + slope (s - node).
struct Line {
  double height;
  double slope;
};

/// A scalar s given which the vector is Gaussian, with its box stretched or moved.
class Latent {
 public:
  explicit Latent(Vector by_row = {}) : loadings(std::move(by_row)) {}
  virtual ~Latent() = default;

  virtual double log_density(double s) const = 0;
  /// The factor on the box's bounds, and how far the rows move for each unit of their loadings.
  virtual double stretch(double /*s*/) const { return 1.0; }
  virtual double shift(double s) const { return s; }
  /// An increasing function of s, in which the best tilt is about linear.
  virtual double position(double s) const { return s; }
  std::vector<Interval> given(const std::vector<Interval>& intervals, double s) const {
    return moved(stretched(intervals, stretch(s)), loadings, shift(s));
  }
  /// The tangent at `node` to the log density plus the log of the largest weight.
  virtual Line tangent(const OrderedBox& box, double node, const MinimaxTilt& tilt) const = 0;
  /// A line that lies above that sum from `low` to `high`, and falls towards an infinite end.
  /// Where the sum is concave, the tangent serves.
  virtual Line envelope(double /*node*/, const MinimaxTilt& /*tilt*/, Line tangent, double /*low*/,
                        double /*high*/) const {
    return tangent;
  }
  /// A guess at the size of the sum's second derivative near its peak.
  virtual double curvature() const = 0;

  /// By row; empty if s does not move the box.
  Vector loadings;
};

/// s = log r, where a Student vector is a Gaussian one over r.
std::unique_ptr<Latent> student_radius(double df);

/// A standard normal s that adds loadings[row] s to each row of an OrderedBox.
std::unique_ptr<Latent> normal_factor(Vector loadings);

}  // namespace fartail::detail
