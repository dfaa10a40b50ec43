// Variates one at a time, for the jumps that only some paths have.
#pragma once

#include <vector>

#include "simd/kernels.hpp"

namespace fartail::detail {

class ScalarDraws {
 public:
  explicit ScalarDraws(RandomState& state) : state_(state) {}

  double uniform() {
    if (left_ == 0) {
      kernels().uniforms(state_, kStock, uniforms_);
      left_ = kStock;
    }
    return uniforms_[--left_];
  }

  /// With scale 1. Shape 0 gives 0.
  double gamma(double shape);

 private:
  static constexpr std::size_t kStock = 64;
  RandomState& state_;
  std::size_t left_ = 0;
  double uniforms_[kStock] = {};
};

/// The Poisson law's quantile function, from a table. Above a mean of 1e7 a skew-corrected normal
/// quantile stands in, with an error below 1e-8 in the distribution function.
class Poisson {
 public:
  explicit Poisson(double mean);

  double quantile(double level) const {
    return !cumulative_.empty() && level <= cumulative_.front() ? least_ : search(level);
  }

 private:
  double search(double level) const;

  double mean_;
  double least_ = 0.0;
  std::vector<double> cumulative_;
};

}  // namespace fartail::detail
