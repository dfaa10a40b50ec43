#pragma once

#include "ways/search.hpp"

namespace fartail::detail {

/// A landscape with a gradient, climbed with the step lengths of Barzilai and Borwein (1988).
class SmoothLandscape : public Landscape {
 public:
  Way at(Vector place) final;
  Way uphill(const Way& from) final;

 protected:
  virtual double height_at(const Vector& place) = 0;
  /// At the place whose height was asked for last.
  virtual Vector gradient_at(const Vector& place) = 0;

 private:
  /// Takes one step, or says that there is none to take.
  bool step(Way& way);
};

}  // namespace fartail::detail
