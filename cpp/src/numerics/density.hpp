#pragma once

#include <array>
#include <vector>

#include "numerics/lazy.hpp"

namespace fartail::detail {

class OddsTable;

/// Of two lengths in this ratio, the smaller is lost in the rounding of the larger.
constexpr double kLostInRounding = 1e-17;

/// Where a density has its features, so that no table or rule steps over them.
struct Landmarks {
  /// Near the peak, and about its width.
  double centre = 0.0;
  double width = 1.0;
  /// The scale of any sharp feature at 0; 0 if there is none.
  double finest = 0.0;
  /// If positive, the mass within `finest` of 0 grows like this power of the distance.
  double core_power = 0.0;
  /// For the left and the right tail: if positive, the mass beyond `far` falls like this power.
  std::array<double, 2> tail_index = {0.0, 0.0};
  double far = 1e300;
  /// The absolute error of the log density, near its peak.
  double noise = 1e-14;

  /// The least positive tail index; infinite if both tails are exponential.
  double heaviest_index() const;
};

/// A density on the line with one peak. Everything else about its law comes from its table.
class Density {
 public:
  virtual ~Density() = default;
  virtual double log_pdf(double y) const = 0;
  virtual Landmarks landmarks() const = 0;

  const OddsTable& table() const;

 private:
  Lazy<OddsTable> table_;
};

/// `centre`, and points on both sides of it at distances from `first` to `last` that grow by
/// `ratio`.
void add_geometric_grid(double centre, double first, double last, double ratio,
                        std::vector<double>& points);

}  // namespace fartail::detail
