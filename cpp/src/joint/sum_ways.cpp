#include "joint/sum_ways.hpp"

#include "joint/smooth_landscape.hpp"
#include "joint/subset_search.hpp"
#include "numerics/nearest_point.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Path steps, a few tenths of a second, within which every start is climbed; and those that one
// term adds to a move, for the root's iterations.
constexpr double kSumSearchWork = 1e8;
constexpr double kTermMoveWork = 2000.0;
// The cost of a sample grows with the centres.
constexpr std::size_t kMostSumModes = 400;
constexpr std::size_t kMostSumRidgePoints = 100;
constexpr std::size_t kMostGroups = 2000;
// Groups whose best start is this far below the best of all, in logs, need no larger ones.
constexpr double kNegligibleGroups = 12.0;
// A term falls until it has lost these shares of its median: the first finds a shallow second hump,
// the others a deep one.
constexpr double kLosses[] = {0.2, 0.5, 0.9};
// Bisections of asinh(score), which give a score to a millionth.
constexpr int kDepthHalvings = 30;

class SumLandscape final : public SmoothLandscape {
 public:
  explicit SumLandscape(SumGeometry& geometry) : geometry_(geometry) {}

 private:
  double height_at(const Vector& place) override {
    last_ = geometry_.at(place, last_.root);
    return last_.height;
  }
  Vector gradient_at(const Vector& /*place*/) override { return geometry_.gradient(last_); }

  SumGeometry& geometry_;
  SumGeometry::Point last_;
};

double log_term_at(const TabulatedSum& sum, std::size_t term, double score) {
  double value[1 + kPadding] = {score};
  sum.log_terms(term, 1, value);
  return value[0];
}

/// Minus the score at which a term has lost a share of its median, or the table ends.
double depth_of_loss(const TabulatedSum& sum, std::size_t term, double loss) {
  const double target = log_term_at(sum, term, 0.0) + std::log1p(-loss);
  double low = sum.first;
  double high = 0.0;
  for (int halving = 0; halving < kDepthHalvings; ++halving) {
    const double middle = 0.5 * (low + high);
    (log_term_at(sum, term, std::sinh(middle)) > target ? high : low) = middle;
  }
  return -std::sinh(low);
}

/// Every group with one more term than those given, while there is room.
std::vector<Subset> larger_groups(const std::vector<Subset>& groups, std::size_t d,
                                  std::size_t room) {
  std::vector<Subset> larger;
  for (const Subset& group : groups) {
    for (std::size_t i = group.empty() ? 0 : group.back() + 1; i < d; ++i) {
      if (larger.size() == room) return {};
      larger.push_back(group);
      larger.back().push_back(i);
    }
  }
  return larger;
}

class SumStarts {
 public:
  SumStarts(const TabulatedSum& sum, SumGeometry& geometry)
      : places{Vector(geometry.across.rows())}, sum_(sum), geometry_(geometry) {
    for (const double loss : kLosses) {
      Vector& depths = depths_.emplace_back(sum.size());
      for (std::size_t i = 0; i < sum.size(); ++i)
        depths[i] = geometry.radius() * depth_of_loss(sum, i, loss);
    }
  }

  /// Adds the highest of a group's starts, or all of them for one term, and returns its height.
  double add(const Subset& group) {
    const Covariance among = sum_.covariance.subset(group);
    SumGeometry::Point best{{}, 0.0, -kInfinity};
    for (const Vector& depths : depths_) {
      std::vector<Interval> box;
      for (const std::size_t i : group) box.push_back({-kInfinity, -depths[i]});
      const NearestPoint nearest = nearest_point(among.correlation(), box);
      if (!nearest.feasible) continue;
      Vector w(geometry_.across.rows());
      for (std::size_t f = 0; f < w.size(); ++f) {
        for (std::size_t j = 0; j < group.size(); ++j)
          w[f] += geometry_.across(f, group[j]) * nearest.multipliers[j];
      }
      if (group.size() == 1) places.push_back(w);
      SumGeometry::Point point = geometry_.at(std::move(w), best.root);
      if (point.height > best.height) best = std::move(point);
    }
    if (group.size() > 1 && best.height > -kInfinity) places.push_back(best.w);
    return best.height;
  }

  /// First the one for all terms together.
  std::vector<Vector> places;

 private:
  const TabulatedSum& sum_;
  SumGeometry& geometry_;
  std::vector<Vector> depths_;
};

}  // namespace

Ways small_sum_ways(const TabulatedSum& sum, SumGeometry& geometry) {
  const std::size_t d = sum.size();
  SumLandscape landscape(geometry);
  SumStarts starts(sum, geometry);
  const auto search = [&] {
    const auto moves = static_cast<std::size_t>(kSumSearchWork / (d * (kTermMoveWork + d)));
    return find_ways(landscape, starts.places.size(),
                     [&](std::size_t j) { return starts.places[j]; },
                     {moves, kMostSumModes, kMostSumRidgePoints});
  };
  std::vector<Subset> groups = larger_groups({{}}, d, d);
  double before = -kInfinity;
  for (const Subset& group : groups) before = std::max(before, starts.add(group));
  Ways ways = search();
  if (ways.modes < 2) return ways;
  // Terms that each have a mode may have to fall together, so groups grow until they cost more
  // than they bring.
  double best = ways.centres.front().height;
  bool is_complete = true;
  for (std::size_t size = 2, room = kMostGroups; size < d; ++size, room -= groups.size()) {
    groups = larger_groups(groups, d, room);
    is_complete = !groups.empty();
    double highest = -kInfinity;
    for (const Subset& group : groups) highest = std::max(highest, starts.add(group));
    if (!is_complete || (highest < best - kNegligibleGroups && highest < before)) break;
    before = highest;
    best = std::max(best, highest);
  }
  ways = search();
  // Groups that were never tried may hold as much again, and are never drawn.
  if (!is_complete) ways.rare_parts.push_back({1.0, 0.0});
  ways.is_complete = ways.is_complete && is_complete;
  return ways;
}

}  // namespace fartail::detail
