#pragma once

#include <functional>

#include "numerics/density.hpp"
#include "numerics/student.hpp"
#include "random/log_linear_law.hpp"

namespace fartail::detail {

/// A radius is kept above the exponential of this, so that one over it is finite.
constexpr double kLeastLogRadius = -690.0;

/// A sampling law for the radius r of a Student vector Z / r.
class RadiusLaw {
 public:
  /// `log_chance` is about that of the event given log r, whose mass lies near `guess`.
  RadiusLaw(double df, double guess, const std::function<double(double)>& log_chance);

  double likeliest_log() const { return likeliest_; }

  /// Turns n uniform levels into radii, and adds their log weights.
  void draw(std::size_t n, double* levels, double* log_weights) const;

 private:
  Student student_;
  double likeliest_;
  LogLinearLaw law_;
};

}  // namespace fartail::detail
