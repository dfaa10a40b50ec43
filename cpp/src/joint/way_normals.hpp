#pragma once

#include "joint/sum_geometry.hpp"
#include "random/categorical.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// A mixture across the line, over several ways for a sum to be small. Each way has a unit normal,
/// a wider one, and one that is narrowed where terms that have jumped make the height fall steeply.
/// The centres are places of the Student vector, so they move in proportion to its radius.
class WayNormals {
 public:
  /// The ways were found at the geometry's present radius.
  WayNormals(SumGeometry& geometry, const Ways& ways);

  /// How far a centre that was found at one radius is scaled at another.
  static double stretch(double radius, double found_at);

  /// In path steps, for one sample.
  double cost() const;

  struct Scratch {
    explicit Scratch(const WayNormals& law);
    Panel projections;
    Panel parts;
    Buffer logs{kBatch};
  };
  /// Draws kBatch values of w from the coordinates `dimension` on, and adds their log weights.
  void draw(const SobolPoints& points, std::size_t dimension, const double* radii, Panel& w,
            Scratch& scratch, double* out) const;

 private:
  struct Axis {
    Vector unit;
    double deviation;
  };
  struct Centre {
    Vector place;
    std::vector<Axis> axes;  // orthogonal
  };
  static std::vector<Axis> steep_axes(SumGeometry& geometry, const Way& way);
  void place_sample(std::size_t part, double scale, Vector& normals) const;
  void write_log_densities(const double* scales, const double* squares, Scratch& scratch) const;

  std::vector<Centre> centres_;
  Matrix rows_;  // each centre, and then its axes
  Categorical choice_;
  Vector log_fronts_;
  double found_at_;
  double wide_;
};

}  // namespace fartail::detail
