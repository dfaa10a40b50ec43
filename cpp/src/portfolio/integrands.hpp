// What a sampler is asked for: a side of the threshold, and the means to take on it.
#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// X <= x, the density of X at x in the threshold's unit, or X > x.
enum class Side { below, equal, above };

/// However large the book, this many of its most volatile positions get lines of their own.
constexpr std::size_t kLeastTiltedPositions = 12;
/// With more variance than this in a log integrand, the weights of its tilt lose half their digits.
constexpr double kMostTiltVariance = 1e8;

/// The functions to average on that side, besides 1. Positions are their sizes, in the threshold's
/// unit.
struct Integrands {
  std::size_t size() const { return powers.empty() ? positions.size() : 1; }
  /// Those that may get lines of their own.
  std::vector<std::size_t> most_volatile(const Holdings& holdings, Side side) const;

  /// Each of these positions alone, or else
  std::vector<std::size_t> positions;
  /// the product of all positions, each to its power.
  Vector powers;
  /// Whether errors count in money, so that only the losses as a whole need aiming at.
  bool weighs_losses = false;
};

/// The sum of weights times log positions. At the clock t it is normal, with the mean
/// level + t trend and the variance t variance.
struct LogCombination {
  /// Missing weights are 0.
  LogCombination(const Holdings& holdings, double log_x, Vector by_position);
  /// The log of one of the integrands.
  static LogCombination of(const Holdings& holdings, double log_x, const Integrands& integrands,
                           std::size_t index);

  Vector weights;
  /// With each position, per unit of the clock.
  Vector covariances;
  double variance;
  double level = 0.0;
  double trend;
  /// Whether it stays below 0 while X <= x.
  bool is_bounded = true;
};

/// A position is a hedge to a combination if its covariance with it is below this share of what
/// would be ordinary.
inline bool is_hedge(double covariance, double own_deviation, double deviation) {
  constexpr double kLeastRise = 0.1;
  return covariance < kLeastRise * deviation * std::min(deviation, own_deviation);
}

}  // namespace fartail::detail
