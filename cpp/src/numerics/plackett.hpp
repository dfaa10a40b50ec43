// The bivariate normal or Student cdf at ordinary points, as the integral of its derivative in the
// correlation (Plackett 1954; Genz 2004) on two fixed Gauss-Legendre rules. It is many times faster
// than adaptive quadrature, but cancels in a tail, so it declines the points it cannot vouch for.
#pragma once

#include <cmath>
#include <optional>

#include "numerics/quadrature.hpp"
#include "simd/kernels.hpp"

namespace fartail::detail {

class PlackettRule {
 public:
  /// The correlation is `side cos(angle)`. The normal law starts from 0. The Student law starts
  /// from the nearer of 1 and -1, on more nodes, which crowd towards it.
  PlackettRule(double rho, std::optional<double> df)
      : df_(df), side_(df ? std::copysign(1.0, rho) : 1.0), size_(df ? kMostSize : 32) {
    const std::size_t fine = df ? 36 : 19;
    const double range = df ? std::acos(std::abs(rho)) : -std::asin(rho);
    for (std::size_t i = 0; i < size_; ++i) {
      const auto [node, weight] =
          i < fine ? legendre_node(i, fine) : legendre_node(i - fine, size_ - fine);
      const double t = 0.5 * (1.0 + node);
      const double angle = df ? range * t * t * t : 0.5 * kPi + range * t;
      const double scaled = -side_ * range / (4.0 * kPi) * weight * (df ? 3.0 * t * t : 1.0);
      weights_[i] = i < fine ? scaled : 0.0;
      gap_weights_[i] = i < fine ? scaled : -scaled;
      of_difference_[i] = 0.25 / df.value_or(-2.0) / square(std::sin(0.5 * angle));
      of_sum_[i] = 0.25 / df.value_or(-2.0) / square(std::cos(0.5 * angle));
    }
  }

  /// P(X <= a, Y <= b) from its value at the starting correlation; nan if it may miss kTolerance.
  double cdf(double a, double b, double start) const {
    const Kernels& kernel = kernels();
    double values[kMostSize + kPadding];  // whole groups of lanes, so the padding is never read
    for (std::size_t i = 0; i < size_; ++i)
      values[i] = square(a - side_ * b) * of_difference_[i] + square(a + side_ * b) * of_sum_[i];
    if (df_) {
      kernel.elementary(Elementary::log1p, size_, values, values);
      for (std::size_t i = 0; i < size_; ++i) values[i] *= -0.5 * *df_;
    }
    kernel.exp(size_, values, 0.0, values);
    const double change = kernel.dot(size_, weights_, values);
    const double gap = kernel.dot(size_, gap_weights_, values);
    const double error = std::abs(gap) + kRounding * std::abs(change) + kUnderflow;
    return error < kTolerance * (start + change) ? start + change : kNaN;
  }

 private:
  static constexpr std::size_t kMostSize = 64;
  static constexpr double kTolerance = 2e-10;   // on the coarser rule; the finer does far better
  static constexpr double kRounding = 1e-14;    // of the integrand, whose exponent is in the tens
  static constexpr double kUnderflow = 1e-290;  // below this, its smaller values are flushed to 0

  std::optional<double> df_;
  double side_;
  std::size_t size_;
  double weights_[kMostSize] = {};
  double gap_weights_[kMostSize] = {};
  double of_difference_[kMostSize] = {};
  double of_sum_[kMostSize] = {};
};

}  // namespace fartail::detail
