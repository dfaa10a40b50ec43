// A mixture over the dominating points (Sadowsky and Bucklew 1990) is not enough at a finite depth:
// a long flat ridge can hold much of the mass and no maximum. So every point that a climb passes is
// audited, and gets a component if its own weight under the mixture would be extraordinary.
#include "ways/search.hpp"

#include "fartail/cancel.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// In deviations of a component: a move that no longer changes the variance; the distance within
// which a climb has joined a known mode; and the largest gap between points that are audited.
constexpr double kSettledMove = 2e-4;
constexpr double kSameWay = 0.3;
constexpr double kRidgeSpacing = 1.5;
// A point this far above a known mode, in logs, shows that its climb had stalled on a ridge.
constexpr double kStalledRise = 0.3;
constexpr int kMostClimbMoves = 100;
constexpr int kMostRidgeHalvings = 6;
// This far below the best, in logs, a mode cannot move the result, and a ridge point's mass is
// below any tolerance that simulation reaches, even if there are many.
constexpr double kNegligibleMode = 25.0;
constexpr double kNegligibleRidge = 12.0;
// A weight above the exponential of this, times the mean, is extraordinary.
constexpr double kOrdinaryLogWeight = 1.0;
// Probabilities go as this power of the mass, since heights misjudge the masses of minor ways.
constexpr double kFlattening = 0.7;
constexpr std::size_t kMostFruitlessStarts = 32;

class Search {
 public:
  explicit Search(Landscape& landscape) : landscape_(landscape) {}

  double distance(const Way& a, const Way& b) const {
    return std::sqrt(2.0 * std::max(landscape_.divergence(a, b), 0.0));
  }

  /// Says whether it ended on a new mode that matters.
  bool climb_from(Way way) {
    for (int move = 0; way.height > -kInfinity; ++move, ++moves) {
      check_cancelled();
      for (const Way& mode : modes) {
        if (distance(way, mode) < kSameWay && way.height < mode.height + kStalledRise) return false;
      }
      Way next = landscape_.uphill(way);
      const bool is_settled = !(distance(way, next) > kSettledMove && next.height > -kInfinity);
      if (is_settled || move == kMostClimbMoves) {
        modes.push_back(next.height > -kInfinity ? std::move(next) : std::move(way));
        best_ = std::max(best_, modes.back().height);
        return modes.back().height > best_ - kNegligibleRidge;
      }
      if (next.height > best_ - kNegligibleRidge) {
        trail_.push_back(way);
        legs_.emplace_back(std::move(way), next);
      }
      way = std::move(next);
    }
    return false;
  }

  Ways cover(std::size_t most_modes, std::size_t most_ridge_points) {
    const auto higher = [](const Way& a, const Way& b) { return a.height > b.height; };
    std::stable_sort(modes.begin(), modes.end(), higher);
    while (!modes.empty() && modes.back().height < best_ - kNegligibleMode) modes.pop_back();
    for (const auto& [from, to] : legs_) fill(from, to, 0);
    // The pass between two modes is on no climb.
    for (std::size_t k = 1; k < std::min(modes.size(), most_ridge_points); ++k) {
      const auto nearer = [&](const Way& a, const Way& b) {
        return distance(modes[k], a) < distance(modes[k], b);
      };
      fill(modes[k], *std::min_element(modes.data(), &modes[k], nearer), 0);
    }
    const auto is_low = [this](const Way& way) { return !(way.height > best_ - kNegligibleRidge); };
    trail_.erase(std::remove_if(trail_.begin(), trail_.end(), is_low), trail_.end());
    Ways ways;
    ways.modes = std::min(modes.size(), most_modes);
    trail_.insert(trail_.end(), modes.begin() + ways.modes, modes.end());
    std::stable_sort(trail_.begin(), trail_.end(), higher);
    for (std::size_t k = 0; k < ways.modes; ++k) add_centre(modes[k], ways);
    for (Way& point : trail_) {
      check_cancelled();
      const double log_weight = log_weight_at(point, ways);
      if (!(log_weight > kOrdinaryLogWeight)) continue;
      if (ways.centres.size() < ways.modes + most_ridge_points) {
        add_centre(std::move(point), ways);
      } else {
        const double log_share = point.height - ways.log_total;
        ways.gaps.rare_parts.push_back({std::exp(log_share), std::exp(log_share - log_weight)});
      }
    }
    for (double& log_weight : ways.log_weights) log_weight -= log_norm_;
    return ways;
  }

  std::vector<Way> modes;
  std::size_t moves = 0;

 private:
  /// Adds points between two that are too far apart.
  void fill(const Way& a, const Way& b, int halvings) {
    if (halvings == kMostRidgeHalvings || std::max(a.height, b.height) < best_ - kNegligibleRidge ||
        !(distance(a, b) > kRidgeSpacing))
      return;
    check_cancelled();
    Vector place = a.place;
    for (std::size_t i = 0; i < place.size(); ++i) place[i] = 0.5 * (place[i] + b.place[i]);
    const Way middle = landscape_.at(std::move(place));
    if (!(middle.height > -kInfinity)) return;
    trail_.push_back(middle);
    fill(a, middle, halvings + 1);
    fill(middle, b, halvings + 1);
  }

  void add_centre(Way way, Ways& ways) {
    ways.log_weights.push_back(kFlattening * (way.height - best_));
    log_norm_ = log_add(log_norm_, ways.log_weights.back());
    ways.log_total = log_add(ways.log_total, way.height);
    ways.centres.push_back(std::move(way));
  }

  /// The log of a sample's weight at a point, over the mean weight.
  double log_weight_at(const Way& point, const Ways& ways) const {
    Vector logs = ways.log_weights;
    for (std::size_t k = 0; k < logs.size(); ++k)
      logs[k] -= landscape_.divergence(point, ways.centres[k]);
    return point.height - ways.log_total - (log_sum(logs.data(), logs.size()) - log_norm_);
  }

  Landscape& landscape_;
  double best_ = -kInfinity;
  double log_norm_ = -kInfinity;
  std::vector<Way> trail_;
  std::vector<std::pair<Way, Way>> legs_;
};

}  // namespace

double Landscape::divergence(const Way& point, const Way& centre) const {
  return 0.5 * square(distance_between(point.place, centre.place));
}

void Gaps::add_to(Sampler& sampler) const {
  sampler.rare_parts.insert(sampler.rare_parts.end(), rare_parts.begin(), rare_parts.end());
  if (is_complete) return;
  sampler.least_trusted = kInfinity;
  sampler.caveat = "the event can happen in too many separate ways, and some may have been missed";
}

Way climb(Landscape& landscape, const Way& start) {
  Search search(landscape);
  search.climb_from(start);
  return search.modes.empty() ? start : search.modes.front();
}

Ways find_ways(Landscape& landscape, std::size_t starts,
               const std::function<Vector(std::size_t)>& start, const SearchLimits& limits) {
  // Only the heights are kept, since there may be as many starts as coordinates.
  std::vector<std::pair<double, std::size_t>> order;
  for (std::size_t k = 0; k < starts; ++k) {
    check_cancelled();
    const bool needs_order = k > 0 && starts > kMostFruitlessStarts;
    order.emplace_back(
        needs_order ? std::fmin(-landscape.at(start(k)).height, kInfinity) : -kInfinity, k);
  }
  std::sort(order.begin(), order.end());
  Search search(landscape);
  std::size_t fruitless = 0;
  std::size_t tried = 0;
  for (; tried < starts && search.modes.size() <= 2 * limits.modes; ++tried) {
    if (search.moves >= limits.moves && fruitless >= kMostFruitlessStarts) break;
    fruitless = search.climb_from(landscape.at(start(order[tried].second))) ? 0 : fruitless + 1;
  }
  Ways ways = search.cover(limits.modes, limits.ridge_points);
  // Untried starts are no cause for doubt if the mixture covers even the modes that had no room.
  ways.gaps.is_complete =
      tried == starts || fruitless >= kMostFruitlessStarts || ways.gaps.rare_parts.empty();
  return ways;
}

}  // namespace fartail::detail
