#pragma once

#include <cmath>
#include <functional>
#include <optional>

#include "numerics/density.hpp"
#include "numerics/student.hpp"
#include "random/log_linear_law.hpp"

namespace fartail::detail {

/// A sampling law for the radius r of a Student vector Z / r.
class RadiusLaw {
 public:
  /// `log_chance` is about that of the event given log r, whose mass lies near `guess`.
  RadiusLaw(double df, double guess, const std::function<double(double)>& log_chance);

  double likeliest_log() const { return likeliest_; }

  /// Turns n uniform levels into radii, and adds their log weights.
  void draw(std::size_t n, double* levels, double* log_weights) const;

 private:
  RadiusLaw(double df, const std::function<double(double)>& function, const Summit& summit);

  Student student_;
  double likeliest_;
  LogLinearLaw law_;
};

}  // namespace fartail::detail
