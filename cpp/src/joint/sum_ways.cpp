#include "joint/sum_ways.hpp"

#include <numeric>

#include "joint/subset_search.hpp"
#include "numerics/nearest_point.hpp"
#include "numerics/vector_algebra.hpp"
#include "ways/smooth_landscape.hpp"

namespace fartail::detail {
namespace {

// Path steps, a few tenths of a second, within which every start is climbed; and those that one
// term adds to a move, for the root's iterations.
constexpr double kSumSearchWork = 1e8;
constexpr double kTermMoveWork = 10000.0;
// The cost of a sample grows with the centres.
constexpr std::size_t kMostSumModes = 400;
constexpr std::size_t kMostSumRidgePoints = 100;
constexpr std::size_t kMostGroups = 3000;
// A group this far below the best way, in logs, cannot matter even if there are many such.
constexpr double kNegligibleGroup = 14.0;
// A fall by fewer deviations than this is one that unit normals cover unaided.
constexpr double kRareDepth = 1.5;
// A loss that costs less than this many deviations more replaces the smaller one.
constexpr double kSameDepth = 0.3;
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

/// For each loss that differs from the next, each term's depth at the geometry's radius.
std::vector<Vector> depths_by_loss(const TabulatedSum& sum, double radius) {
  std::vector<Vector> levels;
  for (const double loss : kLosses) {
    Vector depths(sum.size());
    bool is_same = !levels.empty();
    for (std::size_t i = 0; i < sum.size(); ++i) {
      depths[i] = radius * depth_of_loss(sum, i, loss);
      is_same = is_same && depths[i] < levels.back()[i] + kSameDepth;
    }
    if (is_same) levels.pop_back();
    levels.push_back(std::move(depths));
  }
  return levels;
}

/// The likeliest point at which a group of terms has fallen to its depths.
struct GroupStart {
  SumGeometry::Point point;
  /// The log of the density there, which no larger group exceeds.
  double log_density;
  /// Whether the sum is then small enough with no further fall.
  bool suffices;
};

GroupStart start_of(const TabulatedSum& sum, SumGeometry& geometry, const Subset& group,
                    const Vector& depths) {
  std::vector<Interval> box;
  for (const std::size_t i : group) box.push_back({-kInfinity, -depths[i]});
  const NearestPoint nearest = nearest_point(sum.covariance.subset(group).correlation(), box);
  Vector w(geometry.across.rows());
  if (!nearest.feasible) return {{std::move(w), 0.0, -kInfinity}, -kInfinity, false};
  double t = 0.0;
  for (std::size_t j = 0; j < group.size(); ++j) {
    t -= geometry.direction[group[j]] * nearest.multipliers[j];
    for (std::size_t f = 0; f < w.size(); ++f)
      w[f] += geometry.across(f, group[j]) * nearest.multipliers[j];
  }
  SumGeometry::Point point = geometry.at(std::move(w), t);
  const bool suffices = point.root < t + kSameDepth;
  return {std::move(point), -0.5 * square(nearest.distance), suffices};
}

/// Branch and bound: a group grows until it suffices, or is too rare to matter. It adds the starts
/// that may matter, raises `best`, and says whether it got to the end.
bool add_groups(const TabulatedSum& sum, SumGeometry& geometry, const Vector& depths, double& best,
                std::vector<SumGeometry::Point>& starts) {
  std::vector<Subset> open{{}};
  std::size_t tried = 0;
  for (std::size_t next = 0; next < open.size(); ++next) {
    for (std::size_t i = next == 0 ? 0 : open[next].back() + 1; i < sum.size(); ++i) {
      if (depths[i] < kRareDepth) continue;
      if (++tried > kMostGroups) return false;
      Subset group = open[next];
      group.push_back(i);
      GroupStart start = start_of(sum, geometry, group, depths);
      best = std::max(best, start.point.height);
      if (!start.suffices && start.log_density > best - kNegligibleGroup) open.push_back(group);
      if (group.size() > 1) starts.push_back(std::move(start.point));
    }
  }
  return true;
}

/// Where there is no time for every group: the terms that fall most easily, as many as it takes.
Vector greedy_start(const TabulatedSum& sum, SumGeometry& geometry, const Vector& depths) {
  Subset order(sum.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return depths[a] < depths[b]; });
  const auto first = [&](std::size_t count) {
    Subset group(order.data(), order.data() + count);
    std::sort(group.begin(), group.end());
    return start_of(sum, geometry, group, depths);
  };
  std::size_t too_few = 0;
  std::size_t enough = sum.size();
  while (enough > too_few + 1) {
    const std::size_t middle = (too_few + enough) / 2;
    (first(middle).suffices ? enough : too_few) = middle;
  }
  return first(enough).point.w;
}

}  // namespace

Ways small_sum_ways(const TabulatedSum& sum, SumGeometry& geometry) {
  const std::size_t d = sum.size();
  SumLandscape landscape(geometry);
  const std::vector<Vector> levels = depths_by_loss(sum, geometry.radius());
  std::vector<Vector> starts{Vector(geometry.across.rows())};
  for (const Vector& depths : levels) {
    for (std::size_t i = 0; i < d; ++i)
      starts.push_back(start_of(sum, geometry, {i}, depths).point.w);
  }
  const auto search = [&] {
    const auto moves = static_cast<std::size_t>(kSumSearchWork / (d * (kTermMoveWork + d)));
    return find_ways(landscape, starts.size(), [&](std::size_t j) { return starts[j]; },
                     {moves, kMostSumModes, kMostSumRidgePoints});
  };
  Ways ways = search();
  if (ways.centres.empty()) return ways;
  // Terms may also have to fall together.
  double best = ways.centres.front().height;
  bool is_complete = true;
  std::vector<SumGeometry::Point> groups;
  const std::size_t singles = starts.size();
  for (const Vector& depths : levels) {
    if (add_groups(sum, geometry, depths, best, groups)) continue;
    is_complete = false;
    starts.insert(starts.begin() + 1, greedy_start(sum, geometry, depths));
  }
  for (SumGeometry::Point& group : groups) {
    if (group.height > best - kNegligibleGroup) starts.push_back(std::move(group.w));
  }
  if (starts.size() > singles) ways = search();
  // If every start leads to the peak of all terms together, so would those that were not tried.
  if (!is_complete && ways.modes == 1) {
    const Way together = climb(landscape, landscape.at(starts.front()));
    is_complete = distance_between(together.place, ways.centres.front().place) < 1.0;
  }
  // Groups that were never tried may hold as much again, and are never drawn.
  if (!is_complete) {
    ways.gaps.rare_parts.push_back({1.0, 0.0});
    ways.gaps.is_complete = false;
  }
  return ways;
}

}  // namespace fartail::detail
