// The likeliest way for a TabulatedSum to be small. The scores are (across' w - t direction) / r,
// for standard normal w and t, and the event is t >= root(w).
#pragma once

#include "joint/tabulated_sum.hpp"

namespace fartail::detail {

class SumGeometry {
 public:
  explicit SumGeometry(const TabulatedSum& sum);

  struct Point {
    Vector w;
    double root = 0.0;
    /// The log of the normal tail beyond the root, less |w|^2 / 2.
    double height = 0.0;
  };

  Point at(Vector w, double guess);
  Vector gradient(const Point& point) const;
  /// The local maximum of the height, by Newton's method.
  Point climb(Point start);
  /// Turns the direction towards a point, and returns it in the new coordinates.
  Point turn_towards(const Point& point);
  /// Minus the Hessian of the height; with `convex`, only of its convex part.
  Matrix curvature(const Point& point, bool convex) const;

  double radius() const { return line_.radii[0]; }
  void set_radius(double radius) { line_.radii[0] = radius; }

  Vector direction;
  /// One normal a row.
  Matrix across;

 private:
  /// The first and second derivatives of the sum in each Gaussian coordinate.
  struct Slopes {
    Vector first;
    Vector second;
    Vector of_root;  // in w
    double along;
  };
  Vector coordinates(const Vector& w, double t) const;
  Slopes slopes(const Point& point) const;
  void set_direction(Vector multipliers);

  const TabulatedSum& sum_;
  LineRoots line_;
  Matrix root_;
  /// Multipliers under which every coordinate rises by 1 or more.
  Vector even_multipliers_;
  Vector unit_;  // the direction, among the normals
};

}  // namespace fartail::detail
