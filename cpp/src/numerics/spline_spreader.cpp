#include "numerics/spline_spreader.hpp"

#include <algorithm>
#include <cmath>

#include "simd/kernels.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kSplineNodes = 6;
constexpr std::size_t kNodesBefore = 2;     // the left end of a mass's cell
constexpr std::size_t kMassesAtOnce = 128;  // whose shares stay in the first-level cache

}  // namespace

double spline_blur(double frequency) {
  const double cosine = std::cos(frequency);
  return (16.0 + cosine * (13.0 + cosine)) / 30.0;
}

// The six nodes in use stay in registers, and each is written once, as the masses leave it behind.
void spread_by_splines(std::size_t n, const double* positions, const double* masses,
                       std::size_t nodes, double* out) {
  std::fill_n(out, nodes, 0.0);
  const auto lowest = static_cast<double>(kNodesBefore);
  const auto beyond = static_cast<double>(nodes + kNodesBefore + 1 - kSplineNodes);
  constexpr std::size_t kStride = kMassesAtOnce + kLanes;
  alignas(64) double rows[kSplineNodes + 1][kStride];
  double a = 0.0;
  double b = 0.0;
  double c = 0.0;
  double d = 0.0;
  double e = 0.0;
  double f = 0.0;
  double cell = lowest;
  for (std::size_t first = 0; first < n; first += kMassesAtOnce) {
    const std::size_t count = std::min(kMassesAtOnce, n - first);
    kernels().spline_shares(count, positions + first, masses + first, rows[0], kStride);
    for (std::size_t i = 0; i < count; ++i) {
      const double own = rows[kSplineNodes][i];
      if (!(own >= lowest && own < beyond)) continue;
      while (cell < own) {
        *out++ = a;
        a = b, b = c, c = d, d = e, e = f, f = 0.0;
        cell += 1.0;
      }
      a += rows[0][i], b += rows[1][i], c += rows[2][i];
      d += rows[3][i], e += rows[4][i], f += rows[5][i];
    }
  }
  for (const double value : {a, b, c, d, e, f}) *out++ = value;
}

}  // namespace fartail::detail
