// A design point of reliability theory, by sequential quadratic programming (Liu and Der Kiureghian
// 1991) with truncated conjugate gradients (Steihaug 1983). The longs bend the surface one way and
// the shorts the other, so there may be many.
#include "portfolio/boundary.hpp"

#include "fartail/cancel.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// A start whose ray misses the surface takes this many steps towards it, each this much beyond
// Newton's so that it ends on the far side.
constexpr int kMostRestoringSteps = 40;
constexpr double kRestoringOvershoot = 1.3;
constexpr int kMostBoundaryHalvings = 12;
// A step that closes less than this share of the gap shows that the gap has a positive least value.
constexpr double kStalledRestoring = 1e-3;
// Conjugate gradients end when the residual has shrunk to this share, or after so many steps.
constexpr double kResidualShare = 0.15;
constexpr int kMostConjugateSteps = 12;
// Along a flatter ridge than this, a step is taken as if the curvature were this.
constexpr double kLeastRidgeCurvature = 0.25;
// A point this close to its own normal's line, in deviations, is a mode for any sampler's purpose.
constexpr double kSettledOffset = 3e-3;
// Beyond this depth, distances count relative to it: no climb could settle to within a deviation.
constexpr double kDeepestSettled = 1000.0;

double length_of(const Vector& v) { return std::sqrt(dot(v, v)); }

}  // namespace

Vector BoundaryLandscape::gradient() const {
  Vector result = basis_.gradient(balance_.shares);
  for (double& entry : result) entry *= balance_.root_time;
  return result;
}

Way BoundaryLandscape::along_ray(Vector place) {
  const double length = length_of(place);
  if (!(length > 0.0 && length < kInfinity)) return {};
  for (double& entry : place) entry /= length;
  const std::optional<double> depth = balance_.close_along(basis_.moves(place), length);
  if (!depth) return {};
  for (double& entry : place) entry *= *depth;
  return {std::move(place), log_normal_tail(*depth), {*depth}};
}

Vector BoundaryLandscape::newton_step(Vector right, double multiplier, const Vector* normal) const {
  Vector step(right.size(), 0.0);
  Vector heading = right;
  double residual = dot(right, right);
  const double enough = square(kResidualShare) * residual;
  for (int count = 0; count < kMostConjugateSteps && residual > enough; ++count) {
    Vector moves = basis_.moves(heading);
    balance_.bend(moves, normal == nullptr);
    Vector product = heading;
    add_scaled(multiplier * square(balance_.root_time), basis_.gradient(moves), product);
    if (normal != nullptr) add_scaled(-dot(product, *normal), *normal, product);
    const double least = kLeastRidgeCurvature * dot(heading, heading);
    const double curvature = dot(heading, product);
    const double length = residual / std::fmax(curvature, least);
    add_scaled(length, heading, step);
    if (!(curvature > least)) break;
    add_scaled(-length, product, right);
    const double before = std::exchange(residual, dot(right, right));
    for (std::size_t f = 0; f < right.size(); ++f)
      heading[f] = right[f] + residual / before * heading[f];
  }
  return step;
}

Way BoundaryLandscape::at(Vector place) {
  if (balance_.centre_gap == 0.0) return {Vector(place.size(), 0.0), -kLogTwo, {0.0}};
  for (int count = 0; count < kMostRestoringSteps; ++count) {
    check_cancelled();
    if (Way way = along_ray(place); way.height > -kInfinity) return way;
    const Vector start =
        length_of(place) > 0.0 ? basis_.moves(place) : Vector(balance_.size(), 0.0);
    const double gap = balance_.move_to(start, 1.0);
    Vector step = gradient();
    const double steepness = length_of(step);
    const double multiplier = (length_of(place) + gap / steepness) / steepness;
    if (!(multiplier < kInfinity)) break;
    const Vector downhill = step;
    if (count > 0) step = newton_step(downhill, multiplier, nullptr);
    const double scale = -kRestoringOvershoot * gap / dot(step, downhill);
    for (double& entry : step) entry *= scale;
    double left = gap;
    double share = 2.0;
    const auto gains = [&](const Vector& moves) {
      share *= 0.5;
      left = balance_.move_to(moves, 1.0);
      return left < gap;
    };
    if (!backtrack(start, basis_.moves(step), 4 * kMostBoundaryHalvings, gains) ||
        left > (1.0 - kStalledRestoring) * gap)
      break;
    add_scaled(share, step, place);
  }
  return {};
}

Way BoundaryLandscape::uphill(const Way& from) {
  balance_.move_to(basis_.moves(from.place), 1.0);
  Vector normal = gradient();
  const double steepness = length_of(normal);
  if (!(steepness > 0.0)) return from;
  for (double& entry : normal) entry /= -steepness;
  const double depth = dot(from.place, normal);
  Vector offset(normal.size(), 0.0);
  add_scaled(depth, normal, offset);
  add_scaled(-1.0, from.place, offset);
  const double settled = kSettledOffset * std::max(1.0, from.state[0] / kDeepestSettled);
  if (!(length_of(offset) > settled * std::min(1.0, from.state[0]))) return from;
  Way best = from;
  const auto gains = [&](Vector trial) {
    Way way = along_ray(std::move(trial));
    if (!(way.height > -kInfinity && way.state[0] < from.state[0])) return false;
    best = std::move(way);
    return true;
  };
  backtrack(from.place, newton_step(offset, std::max(depth, 0.0) / steepness, &normal),
            kMostBoundaryHalvings, gains);
  return best;
}

double BoundaryLandscape::divergence(const Way& point, const Way& centre) const {
  if (point.state.empty() || centre.state.empty()) return kInfinity;
  const double depths = point.state[0] * centre.state[0];
  const double squares =
      square(point.state[0]) + square(centre.state[0]) - 2.0 * dot(point.place, centre.place);
  return 0.5 * squares / std::max(1.0, depths / square(kDeepestSettled));
}

}  // namespace fartail::detail
