// Sums of exponentials given all but one standard normal Z, or given their geometric mean. Their
// contracts are in kernels.hpp.
#pragma once

#include "simd/normal_kernels.hpp"

namespace fartail::detail {
namespace {

// The log of the sum is convex, so from beyond the root Newton's steps fall onto it. If the slope
// changes sign on the way, there is none. At a double root each step only halves the distance,
// hence a cap as high as 50. An excess under 1e-14 is rounding, and its step would be noise.
void exponential_roots(std::size_t n, ExponentialRows rows, double log_level, double side,
                       double* z) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    Real root = load(z + i);
    Mask exists = true;
    for (int iteration = 0; iteration < 50; ++iteration) {
      const auto exponent = [&](std::size_t r) {
        return fma(load(rows.slope + r * rows.stride + i), root,
                   load(rows.intercept + r * rows.stride + i));
      };
      Real peak = -1e300;
      for (std::size_t r = 0; r < rows.count; ++r) peak = max(peak, exponent(r));
      Real sum = 0.0;
      Real slope = 0.0;
      for (std::size_t r = 0; r < rows.count; ++r) {
        const Real term = vector_exp(exponent(r) - peak);
        sum = sum + term;
        slope = fma(term, load(rows.slope + r * rows.stride + i), slope);
      }
      const Real excess = peak + log_of_normal(sum) - log_level;
      const Real step = excess * sum / slope;
      exists = exists & (0.0 < slope * side);
      // A nearly flat sum has its root so far out that it might as well be infinite. The
      // clamp keeps its square finite.
      const Real next =
          min(max(root - select(exists & (1e-14 < abs(excess)), step, 0.0), -1e140), 1e140);
      const Real move = next - root;
      root = next;
      // The error left is about the square of the last step, so 1e-10.
      if (all(abs(move) <= 1e-5 + 1e-14 * abs(root))) break;
    }
    store(z + i, select(exists, root, -side * HUGE_VAL));
  }
}

void add_partial_means(std::size_t n, ExponentialRows rows, const double* low, const double* high,
                       const double* log_factor, double sign, double* out) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Mask is_open = load(low + i) < load(high + i);
    if (!any(is_open)) continue;
    const Real from = select(is_open, load(low + i), -HUGE_VAL);
    const Real to = select(is_open, load(high + i), HUGE_VAL);
    Real sum = 0.0;
    for (std::size_t r = 0; r < rows.count; ++r) {
      const Real slope = load(rows.slope + r * rows.stride + i);
      const NormalInterval at(from - slope, to - slope, to - from);
      const Real exponent = fma(slope * 0.5, slope, load(rows.intercept + r * rows.stride + i));
      sum = fma(at.mass, vector_exp(exponent + load(log_factor + i) + at.log_unit), sum);
    }
    store(out + i, fma(select(is_open, sum, 0.0), sign, load(out + i)));
  }
}

void add_dispersion(std::size_t n, const AssetBesideMean& given, const double* x,
                    const double* clock, const double* noise, const double* shifted, double* out) {
  const AssetBesideMean asset = given;  // which `out` cannot alias
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real time = load(clock + i);
    const Real own =
        load(x + i) - fma(load(noise + i), asset.loading, fma(time, asset.theta, asset.trend));
    const Real mean =
        fma(load(shifted + i), asset.excess_loading, fma(time, asset.excess_theta, asset.offset));
    const Real even = fma(mean, 0.5, 0.5) * fma(own, own, time * -asset.variance);
    const Real odd = fma(own * (1.0 / 6), own, mean * fma(mean, 0.5, 1.0));
    store(out + i, fma(fma(own, odd, even), asset.share, load(out + i)));
  }
}

}  // namespace
}  // namespace fartail::detail
