#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace fartail::detail {

/// With digits from the lowest bit up, so that number k has bit k as its last digit.
using SobolDirections = std::array<std::uint32_t, 32>;

/// Null beyond the table, where coordinates are pseudo-random.
const SobolDirections* sobol_directions(std::size_t dimension);

/// A run of points from one random scrambling of Sobol's (1967) sequence, in any number of
/// dimensions. Every point is uniform on the unit cube, and different scramblings are independent.
class SobolPoints {
 public:
  /// The points [first, first + count). `count` is a power of two, at most kMostSobolPoints, and
  /// divides `first`.
  SobolPoints(std::uint64_t seed, std::uint64_t scrambling, std::uint64_t first, std::size_t count);

  /// Writes one coordinate of every point. Earlier dimensions are more evenly spread.
  void coordinate(std::size_t dimension, double* out) const;
  /// The same, as standard normals, into a padded array.
  void normals(std::size_t dimension, double* out) const;

 private:
  std::uint64_t key_;
  std::uint64_t first_;
  std::size_t count_;
};

}  // namespace fartail::detail
