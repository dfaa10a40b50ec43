#include "fartail/cancel.hpp"
#include "joint/radius_law.hpp"
#include "joint/sum_ways.hpp"
#include "joint/way_normals.hpp"
#include "numerics/log_space.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "numerics/vector_algebra.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {
namespace {

using Point = SumGeometry::Point;
constexpr std::size_t kPilotSize = 2048;  // gives a variance to a few per cent
// Exchangeable terms have equal curvatures, among which rounding would choose the axes, and with
// them the luck of the Sobol points. Steps of this share down the diagonal choose instead.
constexpr double kTieBreak = 1e-6;
// A lone peak has a fitted normal, a wider one, and one wider than the prior, which bounds the
// weights (Hesterberg 1995).
constexpr double kShares[] = {0.75, 0.1875, 0.0625};

// The radius is fitted to a sample of about this many modes.
constexpr std::size_t kWaysForRadius = 16;

/// A mixture of normals across the line: three on the axes of a lone peak, or else WayNormals.
class AcrossLaw {
 public:
  explicit AcrossLaw(TabulatedSum sum) : sum_(std::move(sum)) {
    SumGeometry geometry(sum_);
    Point best = geometry.at(Vector(geometry.across.rows()), 0.0);
    if (!sum_.is_convex) {
      search(geometry, best);
      if (!ways_.centres.empty()) best = geometry.at(ways_.centres.front().place, 0.0);
    }
    if (ways_.centres.size() > 1) {
      cover_ways(geometry, best);
    } else {
      fit_peak(geometry, best);
    }
  }

  const Ways& ways() const { return ways_; }

  double cost() const {
    return 100.0 + sum_.size() * (20.0 + sum_.size() / 50.0) + (several_ ? several_->cost() : 0.0);
  }

  struct Scratch {
    explicit Scratch(const AcrossLaw& law) : line(law.sum_), w(law.across_.rows(), kBatch) {
      if (law.several_) several.emplace(*law.several_);
    }
    LineRoots line;
    Panel w;
    Panel parts{std::size(kShares), kBatch};
    std::optional<WayNormals::Scratch> several;
    Buffer t{kBatch};
  };

  void draw(const Block& block, Scratch& scratch, double* out) const {
    const std::size_t d = sum_.size();
    const SobolPoints points = quasi_random_points(block);
    std::fill_n(out, kBatch, 0.0);
    if (radius_) {
      points.coordinate(0, scratch.line.radii.data());
      radius_->draw(kBatch, scratch.line.radii.data(), out);
    }
    const std::size_t next = radius_ ? 1 : 0;
    if (several_ && scratch.several) {
      several_->draw(points, next, scratch.line.radii.data(), scratch.w, *scratch.several, out);
    } else {
      draw_across(points, next, scratch, out);
    }
    Panel& origins = scratch.line.origins;
    std::fill_n(origins.row(0), d * origins.stride(), 0.0);
    kernels().add_product(d, kBatch, across_.rows(), 1.0, {across_.data(), 1, d}, scratch.w.row(0),
                          scratch.w.stride(), origins.row(0), origins.stride());
    double* t = scratch.t.data();
    std::fill_n(t, kBatch, root_);
    scratch.line.find_roots(kBatch, direction_, t);
    for (std::size_t i = 0; i < kBatch; ++i) t[i] = -t[i];
    kernels().elementary(Elementary::log_normal_cdf, kBatch, t, t);
    kernels().add_scaled(kBatch, 1.0, t, out);
  }

 private:
  void search(SumGeometry& geometry, const Point& origin) {
    if (sum_.df) fit_radius(geometry, origin);
    ways_ = small_sum_ways(sum_, geometry);
    if (!sum_.df || ways_.centres.empty()) return;
    // The radius that suits the ways found may not be the one that suits all terms together.
    fit_radius_to_ways(geometry);
    ways_ = small_sum_ways(sum_, geometry);
  }

  void fit_peak(SumGeometry& geometry, Point best) {
    for (int round = 0; round < 2; ++round) {
      if (sum_.df) best = fit_radius(geometry, best);
      best = geometry.turn_towards(geometry.climb(best));
    }
    best = geometry.climb(best);
    if (sum_.df) fit_radius(geometry, best);
    take_line(geometry, best);
    centre_ = best.w;
    Matrix curvature = geometry.curvature(best, false);
    for (std::size_t f = 0; f < curvature.rows(); ++f) curvature(f, f) *= 1.0 + kTieBreak * f;
    Eigensystem system = symmetric_eigen(std::move(curvature));
    for (double& value : system.values) value = 1.0 / std::max(value, 0.25);  // at most 4
    turn_to(system);
    for (int round = 0; round < 3; ++round) refit(round);
  }

  /// The line stays the one along which all terms fall, since it must serve every way.
  void cover_ways(SumGeometry& geometry, const Point& best) {
    take_line(geometry, best);
    several_.emplace(geometry, ways_);
    if (sum_.df) fit_radius_to_ways(geometry);
  }

  void take_line(const SumGeometry& geometry, const Point& best) {
    direction_ = geometry.direction;
    across_ = geometry.across;
    root_ = best.root;
  }

  /// A way is a place of the Student vector, so its w is in proportion to the radius.
  void fit_radius_to_ways(SumGeometry& geometry) {
    const double found_at = geometry.radius();
    const auto log_chance = [&](double s) {
      geometry.set_radius(std::exp(std::max(s, kLeastLogRadius)));
      double total = -kInfinity;
      for (std::size_t c = 0; c < ways_.modes; c += 1 + ways_.modes / kWaysForRadius) {
        Vector w = ways_.centres[c].place;
        for (double& entry : w) entry *= WayNormals::stretch(geometry.radius(), found_at);
        total = log_add(total, geometry.at(std::move(w), 0.0).height);
      }
      return total;
    };
    radius_.emplace(sum_.df.value_or(0.0), std::log(found_at), log_chance);
    geometry.set_radius(std::exp(std::max(radius_->likeliest_log(), kLeastLogRadius)));
  }

  Point fit_radius(SumGeometry& geometry, const Point& point) {
    const auto given = [&](double s) {
      geometry.set_radius(std::exp(std::max(s, kLeastLogRadius)));
      return geometry.at(point.w, point.root);
    };
    // The mass lies where the root has come within a few deviations.
    double guess = radius_ ? radius_->likeliest_log() : 0.0;
    const double df = sum_.df.value_or(0.0);
    const double nearest = std::max(given(kLeastLogRadius).root, 0.0);
    while (!radius_ && guess > kLeastLogRadius && given(guess).root > nearest + 2.0 + std::sqrt(df))
      guess -= 1.0;
    radius_.emplace(df, guess, [&](double s) { return given(s).height; });
    return given(radius_->likeliest_log());
  }

  /// Takes the rows of `system.vectors` as the new axes, with `system.values` as their variances.
  void turn_to(const Eigensystem& system) {
    const std::size_t r = across_.rows();
    const std::size_t d = across_.cols();
    Matrix turned(r, d);
    kernels().add_product(r, d, r, 1.0, {system.vectors.data(), r, 1}, across_.data(), d,
                          turned.data(), d);
    across_ = std::move(turned);
    centre_ = matrix_times(system.vectors, centre_);
    variances_ = system.values;
  }

  double deviation(std::size_t part, std::size_t f) const {
    const double own = variances_[f];
    // An axis that the event leaves alone keeps the prior's width in the middle part.
    const double middle = own < 1.0 ? own * 4.0 / (1.0 + 3.0 * own) : own;
    const double wide = std::max(own, 1.0) * (1.0 + 1.0 / std::sqrt(variances_.size()));
    return std::sqrt(part == 0 ? own : (part == 1 ? middle : wide));
  }

  void draw_across(const SobolPoints& points, std::size_t dimension, Scratch& scratch,
                   double* out) const {
    constexpr std::size_t parts = std::size(kShares);
    Vector shifts(parts);
    for (std::size_t p = 0; p < parts; ++p) shifts[p] = std::log(choice_.chance(p));
    points.coordinate(dimension++, scratch.t.data());
    std::size_t picks[kBatch];
    for (std::size_t i = 0; i < kBatch; ++i) picks[i] = choice_.pick(scratch.t[i]);
    std::fill_n(scratch.parts.row(0), parts * scratch.parts.stride(), 0.0);
    for (std::size_t f = 0; f < across_.rows(); ++f) {
      const double widths[] = {deviation(0, f), deviation(1, f), deviation(2, f)};
      const double centre = centre_[f];
      double* w = scratch.w.row(f);
      points.normals(dimension++, w);
      for (std::size_t i = 0; i < kBatch; ++i) {
        w[i] = centre + widths[picks[i]] * w[i];
        out[i] -= 0.5 * w[i] * w[i];
      }
      for (std::size_t p = 0; p < parts; ++p) {
        shifts[p] -= std::log(widths[p]);
        const double factor = -0.5 / square(widths[p]);
        for (std::size_t i = 0; i < kBatch; ++i)
          scratch.parts.row(p)[i] += factor * square(w[i] - centre);
      }
    }
    kernels().log_sum_exp(kBatch, scratch.parts.row(0), scratch.parts.stride(), shifts.data(),
                          parts, scratch.t.data());
    kernels().add_scaled(kBatch, -1.0, scratch.t.data(), out);
  }

  /// Moves the centre and the variances towards a pilot's weighted moments, as far as their noise
  /// allows. The curvature at the peak misses a skewed or flat-topped law.
  void refit(int round) {
    const std::size_t r = across_.rows();
    Scratch scratch(*this);
    Matrix points(r, kPilotSize);
    Buffer weights(kPilotSize);
    for (std::size_t first = 0; first < kPilotSize; first += kBatch) {
      check_cancelled();
      draw({kPilotSeed + round, first / kBatch * kScramblings, kBatch}, scratch, &weights[first]);
      for (std::size_t f = 0; f < r; ++f)
        std::copy_n(scratch.w.row(f), kBatch, points.row(f) + first);
    }
    const double log_total = log_sum(weights.data(), kPilotSize);
    if (!std::isfinite(log_total)) return;
    kernels().exp(kPilotSize, weights.data(), -log_total, weights.data());
    const double effective = 1.0 / kernels().dot(kPilotSize, weights.data(), weights.data());
    const double trust = effective / (effective + 5.0 * r);
    for (std::size_t f = 0; f < r; ++f) {
      const double mean = kernels().dot(kPilotSize, weights.data(), points.row(f));
      double variance = 0.0;
      for (std::size_t i = 0; i < kPilotSize; ++i)
        variance += weights[i] * square(points(f, i) - mean);
      const double move = mean - centre_[f];
      // Each moves only if the pilot differs by two standard errors.
      if (square(move) * effective > 4.0 * variances_[f]) centre_[f] += trust * move;
      if (square(variance / variances_[f] - 1.0) * effective > 8.0)
        variances_[f] += trust * (variance - variances_[f]);
    }
  }

  TabulatedSum sum_;
  Ways ways_;
  std::optional<RadiusLaw> radius_;
  Vector direction_;
  Matrix across_;
  double root_ = 0.0;
  std::optional<WayNormals> several_;
  Vector centre_;
  Categorical choice_{Vector(std::begin(kShares), std::end(kShares))};
  Vector variances_;
};

}  // namespace

Sampler sum_sampler(const TabulatedSum& sum) {
  const auto law = std::make_shared<const AcrossLaw>(sum);
  Sampler sampler = weighted_sampler("conditional", law);
  if (law->ways().centres.size() <= 1) sampler.unseen_distance = 0.1;
  law->ways().gaps.add_to(sampler);
  return sampler;
}

}  // namespace fartail::detail
