#include "clocks/clock_map.hpp"

#include "numerics/density.hpp"

namespace fartail::detail {
namespace {

// The range ends where the clock's own log density has fallen by twice this, and spans at least the
// second number either way: no price whose log a double holds needs a clock beyond that.
constexpr double kEarlyClockFall = 50.0;
constexpr double kLatestLogClock = 30.0;
// Knots a deviation, out to where a level still has three digits. The mass beyond is 1e-13.
constexpr double kKnotsPerDeviation = 16.0;
constexpr double kLastKnotNormal = 7.375;
constexpr double kKnotCells = 2.0 * kLastKnotNormal * kKnotsPerDeviation;

}  // namespace

Interval log_clock_range(const ClockIncrement& own) {
  const double least = own.log_density(own.mode()) - kEarlyClockFall;
  double low = -1.0;
  while (low > own.mode() || own.log_density(low) > least) low *= 2.0;
  return {std::min(2.0 * low, -kLatestLogClock), kLatestLogClock};
}

Vector log_clock_grid(const ClockIncrement& own) {
  Vector points{own.mode()};
  add_geometric_grid(0.0, own.width(), -log_clock_range(own).low, 2.0, points);
  return points;
}

ClockMap::ClockMap(const std::function<double(double)>& log_density, const ClockIncrement& own) {
  const Interval range = log_clock_range(own);
  const LogLinearLaw law(log_density,
                         find_maximum(log_density, range.low, range.high, log_clock_grid(own)));
  const auto count = static_cast<std::size_t>(kKnotCells) + 1;
  Buffer levels(count);
  for (std::size_t k = 0; k < count; ++k) levels[k] = k / kKnotsPerDeviation - kLastKnotNormal;
  kernels().elementary(Elementary::log_normal_cdf, count, levels.data(), levels.data());
  for (std::size_t k = 0; k < count; ++k) knots_.push_back(law.draw(std::exp(levels[k])).place);
}

double ClockMap::position(double normal) {
  return std::clamp((normal + kLastKnotNormal) * kKnotsPerDeviation, 1.0, kKnotCells - 1.0);
}

void ClockMap::draw(const LogTimeDensity& density, double least, std::size_t n,
                    const double* normals, double* increments, double* log_weight) const {
  const Kernels& kernel = kernels();
  double y[kMostSobolPoints + kPadding];
  double work[kMostSobolPoints + kPadding];
  std::fill_n(y + n, kPadding, 0.0);
  std::fill_n(work + n, kPadding, 1.0);
  const double constant = density.constant + kLogRootTwoPi;
  for (std::size_t p = 0; p < n; ++p) {
    const double shifted = position(normals[p]) + 0.5;
    const int nearest = static_cast<int>(shifted);
    const double t = shifted - nearest;
    const double* knot = knots_.data() + nearest;
    const double before = knot[0] - knot[-1];
    const double bend = knot[1] - knot[0] - before;
    y[p] = knot[0] + before * (t - 0.5) + 0.5 * bend * t * t;
    work[p] = kKnotsPerDeviation * (before + bend * t);
    log_weight[p] += constant + 0.5 * square(normals[p]) + density.power * y[p];
  }
  kernel.log(n, work, work);
  kernel.add_scaled(n, 1.0, work, log_weight);
  kernel.elementary(Elementary::expm1, n, y, work);
  kernel.add_scaled(n, -density.late, work, log_weight);
  kernel.exp(n, y, density.origin, increments);
  for (std::size_t p = 0; p < n; ++p) {
    increments[p] = std::max(increments[p], least);
    y[p] = -y[p];
  }
  if (density.early == 0.0) return;
  kernel.elementary(Elementary::expm1, n, y, work);
  kernel.add_scaled(n, -density.early, work, log_weight);
}

}  // namespace fartail::detail
