#pragma once

#include <cstdint>

#include "clocks/mixing.hpp"
#include "covariance/covariance.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// shift + T drift + sqrt(T) N(0, cov), checked: a normal variance-mean mixture (Barndorff-Nielsen,
/// Kent and Sørensen 1982).
struct MixtureLaw {
  MixtureLaw(std::shared_ptr<const Mixing> clock, Covariance cov, const Values& given_drift,
             const Values& given_shift);

  std::size_t size() const { return covariance.size(); }

  /// Writes n rows. They do not depend on `threads`.
  void draw(std::size_t n, std::uint64_t seed, unsigned threads, double* out) const;

  std::shared_ptr<const Mixing> mixing;
  Covariance covariance;
  Vector drift;
  Vector shift;
};

/// One thread's scratch space for drawing from a mixture.
class MixtureDrawer {
 public:
  static constexpr std::size_t kBlock = 256;

  explicit MixtureDrawer(const MixtureLaw& law);

  /// Draws n <= kBlock vectors, less the shift. Coordinate i of them all is then in coordinate(i).
  void draw(std::uint64_t seed, std::uint64_t block, std::size_t n);
  const double* coordinate(std::size_t i) { return normals_.row(i); }

 private:
  const MixtureLaw& law_;
  CorrelatedNormals normals_;
  Buffer root_time_{kBlock};
};

/// Writes n values of the clock itself.
void draw_clock(const Mixing& mixing, std::size_t n, std::uint64_t seed, double* out);

}  // namespace fartail::detail
