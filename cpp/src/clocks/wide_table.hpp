#pragma once

#include <functional>

#include "numerics/chebyshev.hpp"

namespace fartail::detail {

/// The log density of a log clock in polynomial pieces, far past where the density underflows. It
/// is smooth however narrow the law, and is kept to the rounding of its own size.
class WideTable {
 public:
  /// It goes out from `start` until the function is below kLeast, or the place passes `reach`.
  /// `noise` is the function's absolute error near its peak.
  WideTable(const std::function<double(double)>& function, double start, double reach,
            double noise);

  static constexpr double kLeast = -1e9;

  double low() const { return edges_.front(); }
  double high() const { return edges_.back(); }
  /// Between those.
  double operator()(double y) const;

  double peak = 0.0;
  /// About the distance from the peak over which it falls by 1/2, and at most 1.
  double width = 1.0;

 private:
  void fit(const std::function<double(double)>& function, double low, double high, double noise,
           int depth);

  std::vector<double> edges_;
  std::vector<Chebyshev> pieces_;
};

}  // namespace fartail::detail
