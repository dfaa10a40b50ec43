#pragma once

#include <algorithm>
#include <cmath>

#include "simd/buffer.hpp"

namespace fartail::detail {

/// A bound on the relative error of the kernel time_values, for exact arguments near the money.
constexpr double kTimeValueError = 3e-13;

/// The log of that kernel's result, for one option.
inline double log_time_value(double distance, double deviation) {
  double lanes[4][kLanes];
  std::fill_n(lanes[0], kLanes, distance);
  std::fill_n(lanes[1], kLanes, deviation);
  kernels().time_values(1, lanes[0], lanes[1], lanes[2], lanes[3]);
  return lanes[2][0] + std::log(lanes[3][0]);
}

}  // namespace fartail::detail
