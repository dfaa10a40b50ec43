// The inversion integral, for strikes that are near enough to share its nodes.
#pragma once

#include "laws/inversion.hpp"

namespace fartail::detail {

/// Where a contour for one strike crosses the real axis, and the scale on which it leaves it.
struct Apex {
  Apex(const Cumulant& cumulant, Kind side, Shape shape, double log_strike);

  double z;
  double width;
};

/// The options of one `side`, whose increasing log strikes all lie on one side of the drift.
/// `results` gets a row for each strike, of its value and then its derivatives.
void integrate_on_contour(const Transform& transform, Kind side, const Apex& apex,
                          const Vector& log_strikes, Bounded* results);

}  // namespace fartail::detail
