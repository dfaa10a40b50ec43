#include "ways/smooth_landscape.hpp"

#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// With this slope a peak of unit width is a tenth of a deviation away.
constexpr double kLevelSlope = 0.1;
// Step lengths, where 1 suits the prior alone: the first, and the longest.
constexpr double kFirstLength = 0.2;
constexpr double kLongestLength = 2.0;
// A step is at most one deviation and this share of the depth, so that it cannot leap a mode.
constexpr double kStrideShare = 0.1;
// A step that gains nothing when a 65,000th as long has met a corner.
constexpr int kMostShortenings = 9;
// A move goes on for this many steps or deviations, so that a zigzag leaves few points to audit.
constexpr int kStepsAMove = 20;
constexpr double kLongMove = 0.7;
// A move that gains less than this, in logs, is not worth making.
constexpr double kLeastClimb = 0.01;

}  // namespace

// A state is the gradient, and then the next step's length.
Way SmoothLandscape::at(Vector place) {
  const double height = height_at(place);
  if (!(height > -kInfinity)) return {std::move(place)};
  Vector state = gradient_at(place);
  state.push_back(kFirstLength);
  return {std::move(place), height, std::move(state)};
}

Way SmoothLandscape::uphill(const Way& from) {
  Way way = from;
  for (int steps = 0; steps < kStepsAMove && step(way); ++steps) {
    if (distance_between(way.place, from.place) > kLongMove) return way;
  }
  return way.height > from.height + kLeastClimb ? way : from;
}

bool SmoothLandscape::step(Way& way) {
  const Vector slope(way.state.begin(), way.state.end() - 1);
  const double steepness = std::sqrt(dot(slope, slope));
  if (!(steepness > kLevelSlope)) return false;
  const double stride = 1.0 + kStrideShare * std::sqrt(dot(way.place, way.place));
  double length = std::min(way.state.back(), stride / steepness);
  for (int attempt = 0; attempt < kMostShortenings; ++attempt, length *= 0.25) {
    Vector place = way.place;
    add_scaled(length, slope, place);
    const double height = height_at(place);
    if (!(height > way.height)) continue;
    Vector state = gradient_at(place);
    const double flattening = 1.0 - dot(state, slope) / square(steepness);
    state.push_back(flattening > 0.0 ? std::min(length / flattening, kLongestLength) : 1.0);
    way = {std::move(place), height, std::move(state)};
    return true;
  }
  return false;
}

}  // namespace fartail::detail
