#pragma once

#include "numerics/quadrature.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {

/// A law whose log density is linear between nodes, and close to a given function's up to a
/// constant.
class LogLinearLaw {
 public:
  /// Within the mass, the gap between the two logs is below this.
  static constexpr double kLargestGap = 0.02;

  LogLinearLaw() = default;
  /// `maximum` is that of `function`, and spans the law's range.
  LogLinearLaw(const std::function<double(double)>& function, const Maximum& maximum);

  /// From increasing places, with the log of the function at each.
  explicit LogLinearLaw(std::vector<std::pair<double, double>> nodes) : nodes_(std::move(nodes)) {
    normalise();
  }

  struct Draw {
    double place;
    double log_density;
  };
  Draw draw(double level) const;

  /// The log of the function's integral, nearly.
  double log_total() const { return log_total_; }

 private:
  void normalise();

  std::vector<std::pair<double, double>> nodes_;
  Vector growths_;  // expm1 of the rise across each cell
  Categorical cells_;
  double log_total_ = 0.0;
};

}  // namespace fartail::detail
