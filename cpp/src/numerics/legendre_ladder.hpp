// Gauss-Legendre rules of growing size, for an integrand that is analytic on the whole interval.
#pragma once

#include <cstdint>
#include <cstring>

#include "numerics/log_space.hpp"

namespace fartail::detail {

/// A sum of terms of either sign. Its error is at most the gap between two rules, which is far
/// above the finer one's error, plus its rounding.
struct Approximation {
  double value = 0.0;
  double gap = 0.0;
  double rounding = 0.0;

  /// One term that is the exponential of a rounded number, so that a smaller one has fewer digits.
  static Approximation of(double term) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &term, sizeof term);
    const int halvings = std::abs(1023 - static_cast<int>(bits >> 52U & 2047U));
    return {term, 0.0, kEpsilon * (4 + 2 * halvings) * std::abs(term)};
  }
  static Approximation unknown() { return {0.0, kInfinity, 0.0}; }

  double error() const { return gap + rounding; }
  Approximation& add(double factor, const Approximation& other) {
    value += factor * other.value;
    gap += std::abs(factor) * other.gap;
    rounding += std::abs(factor) * other.rounding;
    return *this;
  }
};

/// A rule on (0, 1).
struct LadderRule {
  static constexpr std::size_t kCount = 7;
  static constexpr std::size_t kMostNodes = 96;

  /// Each has half as many nodes again as the one before.
  static const LadderRule& at(std::size_t level);
  /// The first level with this many nodes, but not the last.
  static std::size_t level_with(double nodes);

  std::size_t size;
  double nodes[kMostNodes];
  double weights[kMostNodes];
  /// The same rule on (-inf, 0), through the log.
  double log_nodes[kMostNodes];
  double log_weights[kMostNodes];
};

/// Applies `integral` to the rules from `level` on, until `is_enough` of the last result.
template <class Integral, class Test>
Approximation climb_ladder(std::size_t level, const Integral& integral, const Test& is_enough) {
  Approximation found = integral(LadderRule::at(level));
  while (++level < LadderRule::kCount) {
    const double coarse = found.value;
    found = integral(LadderRule::at(level));
    found.gap += std::abs(found.value - coarse);
    if (found.gap <= found.rounding || is_enough(found)) break;
  }
  return found;
}

}  // namespace fartail::detail
