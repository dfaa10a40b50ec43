#include "fartail/cancel.hpp"
#include "joint/radius_law.hpp"
#include "joint/sum_geometry.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "numerics/vector_algebra.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {
namespace {

using Point = SumGeometry::Point;
constexpr std::size_t kPilotSize = 2048;  // gives a variance to a few per cent
constexpr std::size_t kOtherStarts = 6;   // three random directions, each way
// Each peak has a fitted normal, a wider one, and one wider than the prior, which bounds the
// weights (Hesterberg 1995).
constexpr double kShares[] = {0.75, 0.1875, 0.0625};

/// A mixture of normals across the line, all with the same principal axes.
class AcrossLaw {
 public:
  explicit AcrossLaw(TabulatedSum sum) : sum_(std::move(sum)) {
    SumGeometry geometry(sum_);
    Point best = geometry.at(Vector(geometry.across.rows()), 0.0);
    for (int round = 0; round < 2; ++round) {
      if (sum_.df) best = fit_radius(geometry, best);
      best = geometry.turn_towards(geometry.climb(best));
    }
    best = geometry.climb(best);
    const std::vector<Point> peaks = other_peaks(geometry, best);
    if (sum_.df) fit_radius(geometry, best);
    direction_ = geometry.direction;
    across_ = geometry.across;
    root_ = best.root;
    Vector shares;
    for (const Point& peak : peaks) {
      centres_.push_back(peak.w);
      // A height only guesses at a peak's mass, so each gets a twentieth of the first's more.
      for (const double share : kShares)
        shares.push_back(share * (std::exp(peak.height - peaks[0].height) + 0.05));
    }
    choice_ = Categorical(shares);
    Eigensystem system = symmetric_eigen(geometry.curvature(peaks[0], false));
    for (double& value : system.values) value = 1.0 / std::max(value, 0.25);  // at most 4
    turn_to(system);
    for (int round = 0; round < 3 && peaks.size() == 1; ++round) refit(round);
  }

  double cost() const { return 100.0 + sum_.size() * (20.0 + sum_.size() / 50.0); }

  struct Scratch {
    explicit Scratch(const AcrossLaw& law)
        : line(law.sum_), w(law.across_.rows(), kBatch), parts(3 * law.centres_.size(), kBatch) {}
    LineRoots line;
    Panel w;
    Panel parts;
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
    draw_across(points, radius_ ? 1 : 0, scratch, out);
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

  /// The event need not be convex, so the climb is tried from around the first peak too.
  static std::vector<Point> other_peaks(SumGeometry& geometry, const Point& first) {
    std::vector<Point> peaks{first};
    const std::size_t r = first.w.size();
    RandomState state = random_stream(kPilotSeed, 0);
    Buffer jump(r);
    for (std::size_t start = 0; start < kOtherStarts && r <= 100; ++start) {
      if (start % 2 == 0) kernels().normals(state, r, jump.data());
      Vector w = first.w;
      kernels().add_scaled(
          r, (start % 2 == 0 ? 1.0 : -1.0) * (2.0 + std::abs(first.root)) / std::sqrt(r),
          jump.data(), w.data());
      const Point found = geometry.climb(geometry.at(std::move(w), first.root));
      const bool is_new = std::all_of(peaks.begin(), peaks.end(), [&](const Point& peak) {
        return square(distance_between(peak.w, found.w)) > 2.0;  // or else one normal covers both
      });
      if (is_new && found.height > first.height - 20.0) peaks.push_back(found);
    }
    std::sort(peaks.begin(), peaks.end(),
              [](const Point& a, const Point& b) { return a.height > b.height; });
    return peaks;
  }

  /// Takes the rows of `system.vectors` as the new axes, with `system.values` as their variances.
  void turn_to(const Eigensystem& system) {
    const std::size_t r = across_.rows();
    const std::size_t d = across_.cols();
    Matrix turned(r, d);
    kernels().add_product(r, d, r, 1.0, {system.vectors.data(), r, 1}, across_.data(), d,
                          turned.data(), d);
    across_ = std::move(turned);
    for (Vector& centre : centres_) centre = matrix_times(system.vectors, centre);
    variances_ = system.values;
  }

  double deviation(std::size_t part, std::size_t f) const {
    const double own = variances_[f];
    // An axis that the event leaves alone keeps the prior's width in the middle part.
    const double middle = own < 1.0 ? own * 4.0 / (1.0 + 3.0 * own) : own;
    const double wide = std::max(own, 1.0) * (1.0 + 1.0 / std::sqrt(variances_.size()));
    return std::sqrt(part % 3 == 0 ? own : (part % 3 == 1 ? middle : wide));
  }

  void draw_across(const SobolPoints& points, std::size_t dimension, Scratch& scratch,
                   double* out) const {
    const std::size_t parts = 3 * centres_.size();
    Vector shifts(parts);
    for (std::size_t p = 0; p < parts; ++p) shifts[p] = std::log(choice_.chance(p));
    points.coordinate(dimension++, scratch.t.data());
    std::size_t picks[kBatch];
    for (std::size_t i = 0; i < kBatch; ++i) picks[i] = choice_.pick(scratch.t[i]);
    std::fill_n(scratch.parts.row(0), parts * scratch.parts.stride(), 0.0);
    for (std::size_t f = 0; f < across_.rows(); ++f) {
      const double widths[] = {deviation(0, f), deviation(1, f), deviation(2, f)};
      double* w = scratch.w.row(f);
      points.normals(dimension++, w);
      for (std::size_t i = 0; i < kBatch; ++i) {
        w[i] = centres_[picks[i] / 3][f] + widths[picks[i] % 3] * w[i];
        out[i] -= 0.5 * w[i] * w[i];
      }
      for (std::size_t p = 0; p < parts; ++p) {
        shifts[p] -= std::log(widths[p % 3]);
        const double centre = centres_[p / 3][f];
        const double factor = -0.5 / square(widths[p % 3]);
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
      const double move = mean - centres_[0][f];
      // Each moves only if the pilot differs by two standard errors.
      if (square(move) * effective > 4.0 * variances_[f]) centres_[0][f] += trust * move;
      if (square(variance / variances_[f] - 1.0) * effective > 8.0)
        variances_[f] += trust * (variance - variances_[f]);
    }
  }

  TabulatedSum sum_;
  std::optional<RadiusLaw> radius_;
  Vector direction_;
  Matrix across_;
  double root_ = 0.0;
  std::vector<Vector> centres_;
  Categorical choice_;  // of a peak and one of its three normals
  Vector variances_;
};

}  // namespace

Sampler sum_sampler(const TabulatedSum& sum) {
  Sampler sampler = weighted_sampler("conditional", std::make_shared<const AcrossLaw>(sum));
  sampler.unseen_distance = 0.1;
  return sampler;
}

}  // namespace fartail::detail
