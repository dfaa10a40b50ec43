// The surface X = x in the space of the normals, for the search of its nearest points.
#pragma once

#include "portfolio/balance.hpp"
#include "portfolio/normal_basis.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// A place is a point of the surface, and its height is the log of the normal's tail beyond it. It
/// borrows both arguments.
class BoundaryLandscape final : public Landscape {
 public:
  BoundaryLandscape(const NormalBasis& basis, Balance& balance)
      : basis_(basis), balance_(balance) {}

  Way at(Vector place) override;
  Way uphill(const Way& from) override;
  double divergence(const Way& point, const Way& centre) const override;

  /// The gap's gradient in the normals, at the balance's point.
  Vector gradient() const;

 private:
  /// Where the ray through `place` meets the surface, if it does.
  Way along_ray(Vector place);
  /// Roughly solves (1 + multiplier Hessian) step = right, within the plane normal to `normal` if
  /// that is given, and otherwise with the Hessian's convex part.
  Vector newton_step(Vector right, double multiplier, const Vector* normal) const;

  const NormalBasis& basis_;
  Balance& balance_;
};

}  // namespace fartail::detail
