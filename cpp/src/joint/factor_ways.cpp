#include "joint/factor_ways.hpp"

#include "joint/radius_law.hpp"
#include "numerics/vector_algebra.hpp"
#include "ways/smooth_landscape.hpp"

namespace fartail::detail {
namespace {

// Path steps, a few tenths of a second, within which every start is climbed.
constexpr double kFactorSearchWork = 1e8;
constexpr double kUsualSteps = 4.0;  // in a move
// The cost of a sample grows with the centres.
constexpr std::size_t kMostFactorModes = 400;
constexpr std::size_t kMostFactorRidgePoints = 200;
// A direction that moves the scores by less than this, in norm, makes no mode of its own. Below the
// second it is not worth a shift.
constexpr double kLeastRaySlope = 0.3;
constexpr double kLeastShiftedSlope = 0.02;
// Rays with a larger cosine than this lead to the same mode.
constexpr double kSameRay = 0.95;
constexpr std::size_t kMostRays = 400;
constexpr std::size_t kMostPairedRays = 60;
// A start this much deeper than the nearest point, in squares, is exp(-25) times as likely.
constexpr double kDeepestSquare = 50.0;
// Farther out than this, no way can do without a small radius.
constexpr double kFarthestPlainStart = 100.0;
// For differences of a height whose quadrature is smooth, in deviations.
constexpr double kDifferenceStep = 1e-5;

class FactorLandscape final : public SmoothLandscape {
 public:
  explicit FactorLandscape(const FactorEvent& event) : event_(event), chance_(event) {
    if (event.df) student_.emplace(*event.df);
  }

  double divergence(const Way& point, const Way& centre) const override {
    const double squares = Landscape::divergence(point, centre);
    if (!student_) return squares;
    const double gap = point.place.back() - centre.place.back();
    return squares - 0.5 * square(gap) - log_radius_prior(gap);
  }

  /// The place of a point x / r, at the radius that is likeliest for one so far away.
  Vector place_of(Vector x, double distance) const {
    if (!event_.df) return x;
    const double log_radius = typical_log_radius(*event_.df, distance);
    for (double& entry : x) entry *= std::exp(log_radius);
    x.push_back(log_radius * radius_precision(*event_.df));
    return x;
  }

  double move_cost() const {
    return kUsualSteps * chance_.cost() *
           (event_.sectors.empty() ? 2.0 * kLanes : 2.0 + event_.rank());
  }

 private:
  double log_radius_prior(double scaled) const {
    if (!student_) return 0.0;
    return student_->log_radius_density(scaled / radius_precision(event_.df.value_or(1.0))) -
           student_->log_radius_density(0.0);
  }

  double height_at(const Vector& place) override {
    height_ = 0.0;
    for (std::size_t f = 0; f < event_.rank(); ++f) {
      chance_.x.row(f)[0] = place[f];
      height_ -= 0.5 * square(place[f]);
    }
    if (event_.df) {
      const double log_radius = place.back() / radius_precision(*event_.df);
      chance_.radii[0] = std::exp(std::max(log_radius, kLeastLogRadius));
      height_ += log_radius_prior(place.back());
    }
    chance_.evaluate(1, logs_.data());
    height_ += logs_[0];
    return height_;
  }

  Vector gradient_at(const Vector& place) override {
    if (!event_.sectors.empty()) return differences_at(place);
    const Vector by_score = chance_.gradient();
    Vector gradient = matrix_times(event_.slopes, by_score);
    add_scaled(-1.0, place, gradient);
    if (const auto df = event_.df) {
      const double radius = chance_.radii[0];
      gradient.push_back((*df * (1.0 - square(radius)) - radius * dot(event_.bounds, by_score)) /
                         radius_precision(*df));
    }
    return gradient;
  }

  Vector differences_at(Vector place) {
    const double height = height_;
    const std::size_t d = event_.bounds.size();
    Vector gradient(place.size());
    for (std::size_t f = 0; f < place.size(); ++f) {
      if (f < event_.rank() &&
          kernels().dot(d, event_.slopes.row(f), event_.slopes.row(f)) < square(kLeastShiftedSlope))
        continue;
      const double before = std::exchange(place[f], place[f] + kDifferenceStep);
      gradient[f] = (height_at(place) - height) / kDifferenceStep;
      place[f] = before;
    }
    return gradient;
  }

  const FactorEvent& event_;
  FactorChance chance_;
  std::optional<Student> student_;
  Buffer logs_{kLanes};
  double height_ = 0.0;
};

Vector unit_along(Vector ray) {
  const double length = std::sqrt(dot(ray, ray));
  for (double& entry : ray) entry /= length;
  return ray;
}

/// How fast each score rises along a ray.
Vector rises_along(const FactorEvent& event, const Vector& ray) {
  Vector rises(event.bounds.size());
  for (std::size_t f = 0; f < ray.size(); ++f)
    kernels().add_scaled(rises.size(), ray[f], event.slopes.row(f), rises.data());
  return rises;
}

/// The distinct directions of each name's own loadings, and of each factor in both signs.
std::vector<Vector> rays_of(const FactorEvent& event) {
  std::vector<Vector> rays;
  const auto offer = [&](Vector ray) {
    if (rays.size() == kMostRays || !(dot(ray, ray) > 0.0)) return;
    ray = unit_along(std::move(ray));
    const auto is_same = [&](const Vector& other) { return dot(ray, other) > kSameRay; };
    if (std::any_of(rays.begin(), rays.end(), is_same)) return;
    const Vector rises = rises_along(event, ray);
    if (dot(rises, rises) > square(kLeastRaySlope)) rays.push_back(std::move(ray));
  };
  // Sectors leave the names nothing but weak factors of their own.
  const bool by_name = event.sectors.empty();
  Vector ray(event.rank());
  for (std::size_t i = 0; by_name && i < event.bounds.size(); ++i) {
    for (std::size_t f = 0; f < ray.size(); ++f) ray[f] = event.slopes(f, i);
    offer(ray);
  }
  for (std::size_t f = 0; f < (by_name ? ray.size() : 1); ++f) {
    for (const double sign : {1.0, -1.0}) {
      ray.assign(ray.size(), 0.0);
      ray[f] = sign;
      offer(ray);
    }
  }
  return rays;
}

/// Where along a ray k scores have become positive, or else `deepest`.
double depth_needed(const FactorEvent& event, const Vector& ray, double deepest) {
  Vector depths = rises_along(event, ray);
  for (std::size_t i = 0; i < depths.size(); ++i)
    depths[i] = depths[i] > 0.0 ? std::clamp(event.bounds[i] / depths[i], 0.0, deepest) : deepest;
  std::nth_element(depths.data(), &depths[event.k - 1], depths.data() + depths.size());
  return depths[event.k - 1];
}

}  // namespace

Ways factor_ways(const FactorEvent& event, const std::vector<Vector>& hints, double distance) {
  FactorLandscape landscape(event);
  const std::vector<Vector> rays = rays_of(event);
  // A Student tail falls slowly, so farther points still count.
  const double deepest = std::hypot((event.df ? 2.0 : 1.0) * distance, std::sqrt(kDeepestSquare));
  std::vector<Vector> starts{landscape.place_of(Vector(event.rank()), distance)};
  if (event.df && distance < kFarthestPlainStart)
    starts.push_back(landscape.place_of(Vector(event.rank()), 0.0));
  for (const Vector& hint : hints)
    starts.push_back(landscape.place_of(hint, std::max(distance, std::sqrt(dot(hint, hint)))));
  const auto start_along = [&](Vector ray) {
    const double depth = depth_needed(event, ray, deepest);
    for (double& entry : ray) entry *= depth;
    starts.push_back(landscape.place_of(std::move(ray), std::max(depth, distance)));
  };
  for (const Vector& ray : rays) start_along(ray);
  const auto search = [&] {
    const auto moves = static_cast<std::size_t>(kFactorSearchWork / landscape.move_cost());
    return find_ways(landscape, starts.size(), [&](std::size_t j) { return starts[j]; },
                     {moves, kMostFactorModes, kMostFactorRidgePoints});
  };
  Ways ways = search();
  if (ways.modes < 2 || !event.sectors.empty()) return ways;
  // Groups of names that each have a mode may also share the count between them.
  for (std::size_t a = 0; a < std::min(rays.size(), kMostPairedRays); ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      if (std::abs(dot(rays[a], rays[b])) > std::sqrt(0.5)) continue;
      Vector both = rays[a];
      add_scaled(1.0, rays[b], both);
      start_along(unit_along(std::move(both)));
    }
  }
  return search();
}

}  // namespace fartail::detail
