// Given the clock, X <= x is a convex set of normals. From outside, its nearest point is one convex
// problem. From inside, or on its far side, each position may lead to a mode of its own, which is a
// fixed point: the proxy's nearest point gives the proxy's shares (Glasserman, Heidelberger and
// Shahabuddin 1999). A mean of exp(u'Y) is the same problem under the Esscher tilt u.
#include "portfolio/lines.hpp"

#include "portfolio/book_line.hpp"
#include "portfolio/likeliest.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {
namespace {

// Multiplications at each clock within which every start is climbed. A position's exponential and
// logarithm count as this many.
constexpr double kClimbWork = 1e7;
constexpr double kPositionWork = 200.0;
// The condition's modes hold about this many shares in all at each clock, but are at least so many.
constexpr std::size_t kMostShares = 200'000;
constexpr std::size_t kLeastModes = 16;
constexpr std::size_t kMostRidgeLines = 32;
// Every line adds a density to every sample, so a tilt gets only a few modes and ridge points.
constexpr std::size_t kMostTiltedWays = 4;
// A log integrand with less variance than this moves no mode by a deviation.
constexpr double kLeastTiltVariance = 0.5;
// A deviation this small against the largest is that of a perfect hedge.
constexpr double kRisklessShare = 1e-7;
// Beyond this depth, distances count relative to it: no climb could settle to within a deviation.
constexpr double kDeepestExact = 100.0;
// Where log X exceeds its proxy by more than this, the proxy's point says nothing about X = x.
constexpr double kLoosestProxy = 1.0;
// This share of a mode's samples goes to lines across it, one for each of its likeliest hedges.
constexpr double kCrossingShare = 0.2;
constexpr std::size_t kMostCrossingLines = 4;
// A book with more than this many positions of some size has a bulk, which can rise as one by more
// than its modes suggest. Its line gets about this share of the samples or more.
constexpr double kLeastBulk = 8.0;
constexpr double kBulkShare = 0.25;
// Beyond this much more variance, single positions carry the rise, and they have their own lines.
constexpr double kMostWidening = 0.5;

Vector shares_of(Vector logs) {
  const double total = log_sum(logs.data(), logs.size());
  for (double& entry : logs) entry = std::exp(entry - total);
  return logs;
}

Vector one_position(std::size_t position, std::size_t count) {
  Vector shares(count, 0.0);
  shares[position] = 1.0;
  return shares;
}

/// Many terms add up to their means and not to their modes, so X = x lies nearer than the modes
/// say. This is by how much, in logs, given the terms' log `means` in units of x; 0 without a bulk.
double bulk_excess(const Holdings& holdings, double t, const Vector& means) {
  const Vector shares = shares_of(means);
  const double entropy = entropy_of(shares);
  const double log_centre = log_sum(means.data(), means.size());
  // A fall narrows the other normals, and then they add little.
  if (!(entropy > std::log(kLeastBulk) && log_centre < 0.0)) return 0.0;
  const Vector covariances = holdings.cov().times(shares);
  const double variance = dot(shares, covariances);
  Vector typical = means;
  for (std::size_t i = 0; i < means.size(); ++i) {
    const double along = variance > 0.0 ? square(covariances[i]) / variance : 0.0;
    const double across = t * std::max(0.0, square(holdings.deviations[i]) - along);
    typical[i] += typical_gain(across, entropy);
  }
  const double log_typical = std::max(log_centre, log_sum(typical.data(), typical.size()));
  // Above the typical value, the gap between the two is taken off x.
  return log_typical < 0.0 ? -log_subtract(0.0, log_subtract(log_typical, log_centre))
                           : log_typical - log_centre;
}

/// A place is a proxy's shares. Its state is its covariances, its root and its deviation.
class ProxyLandscape final : public Landscape {
 public:
  /// `means` are those of the log positions held.
  ProxyLandscape(const Holdings& holdings, Side side, double t, Vector means)
      : holdings_(holdings),
        side_(side),
        root_time_(std::sqrt(t)),
        means_(std::move(means)),
        d_(means_.size()),
        starts_above(log_sum(means_.data(), d_) > 0.0) {
    Vector shares = shares_of(means_);
    if (starts_above) {
      Vector levels = means_;
      kernels().add_scaled(d_, -t, holdings.drift.data(), levels.data());
      const Vector c = multipliers_given_clock(holdings, levels, 0.0, t, Shape::indicator);
      const double total = std::accumulate(c.begin(), c.end(), 0.0);
      for (std::size_t i = 0; i < d_ && total > 0.0 && total < kInfinity; ++i)
        shares[i] = c[i] / total;
    }
    first = proxy_at(std::move(shares));
  }

  Way at(Vector place) override {
    Way way = proxy_at(std::move(place));
    if (!starts_above) return way;
    const bool is_far_side =
        way.state[d_] > 0.0 && log_sum(point_of(way).data(), d_) < kLoosestProxy;
    if (!is_far_side) return first;
    way.height = std::min(way.height, first.height);
    return way;
  }

  Way uphill(const Way& from) override {
    return starts_above && !(from.state[d_] > 0.0) ? from : at(shares_of(point_of(from)));
  }

  double divergence(const Way& point, const Way& centre) const override {
    const double depths = std::abs(point.state[d_] * centre.state[d_]);
    const double correlation = kernels().dot(d_, point.place.data(), centre.state.data()) /
                               (point.state[d_ + 1] * centre.state[d_ + 1]);
    const double squares = square(point.state[d_] - centre.state[d_]) +
                           2.0 * point.state[d_] * centre.state[d_] * (1.0 - correlation);
    return 0.5 * squares / std::max(1.0, depths / square(kDeepestExact));
  }

 private:
  Way proxy_at(Vector shares) const {
    Vector state = holdings_.cov().times(shares);
    const double deviation = std::sqrt(std::max(0.0, dot(shares, state)));
    double gap = 0.0;
    for (std::size_t i = 0; i < d_; ++i)
      gap -= shares[i] > 0.0 ? shares[i] * (means_[i] - std::log(shares[i])) : 0.0;
    const double root = gap / (root_time_ * deviation);
    const bool is_risky =
        deviation > kRisklessShare * kernels().dot(d_, shares.data(), holdings_.deviations.data());
    double height = -kInfinity;
    if (is_risky && std::abs(root) < TailDraws::kFarthestRoot) {
      height = side_ == Side::equal
                   ? -0.5 * square(root) - kLogRootTwoPi - std::log(root_time_ * deviation)
                   : log_normal_tail(side_ == Side::above ? root : -root);
    }
    state.insert(state.end(), {root, deviation});
    return {std::move(shares), height, std::move(state)};
  }

  /// The log positions at the proxy's nearest point.
  Vector point_of(const Way& way) const {
    Vector logs = means_;
    kernels().add_scaled(d_, root_time_ * way.state[d_] / way.state[d_ + 1], way.state.data(),
                         logs.data());
    return logs;
  }

  const Holdings& holdings_;
  Side side_;
  double root_time_;
  Vector means_;
  std::size_t d_;

 public:
  bool starts_above;
  /// The nearest point from outside; otherwise the proxy that touches X at the means.
  Way first;
};

/// The log of E[min(exp(N), 1)] for a normal N, by Chernoff's bound.
double log_capped_mean(double mean, double variance) {
  const double power = mean >= 0.0 ? 0.0 : std::min(1.0, -mean / variance);
  return power * (mean + 0.5 * power * variance);
}

}  // namespace

LineSearch::LineSearch(const Holdings& holdings, double log_x, Side side,
                       const Integrands& integrands)
    : holdings_(holdings),
      log_x_(log_x),
      side_(side),
      positions_(integrands.positions),
      tilts_(integrands.size()) {
  for (const std::size_t j : integrands.most_volatile(holdings, side))
    tilts_[j] =
        std::make_shared<LogCombination>(LogCombination::of(holdings, log_x, integrands, j));
}

ProxyLine LineSearch::line_of(std::shared_ptr<const LogCombination> tilt, Vector shares) const {
  const double entropy = entropy_of(shares);
  auto proxy = std::make_shared<const LogCombination>(holdings_, log_x_, std::move(shares));
  const double deviation = std::sqrt(proxy->variance);
  const double mean = tilt ? dot(tilt->weights, proxy->covariances) / deviation : 0.0;
  return {{}, std::move(tilt), std::move(proxy), entropy, deviation, mean};
}

LinesAtClock<ProxyLine> LineSearch::at(double t, const Vector& log_negligible) const {
  LinesAtClock<ProxyLine> found;
  found.log_masses.assign(1 + tilts_.size(), -kInfinity);
  // No chance exceeds 1, so at so rare a clock any line will do.
  const bool is_negligible = side_ == Side::above && log_negligible[0] > 0.0;
  search(t, 0, nullptr, !is_negligible, found);
  const std::size_t count = found.lines.size();
  for (std::size_t j = 1; j <= tilts_.size(); ++j) {
    const auto& tilt = tilts_[j - 1];
    const bool is_bounded = tilt ? tilt->is_bounded : positions_[j - 1] < holdings_.held;
    const double variance =
        t * (tilt ? tilt->variance : square(holdings_.deviations[positions_[j - 1]]));
    if (variance > kMostTiltVariance && !is_bounded) continue;
    const bool may_matter = !is_bounded || found.log_masses[0] > log_negligible[j];
    if (tilt && may_matter && variance <= kMostTiltVariance &&
        (positions_.empty() || variance > kLeastTiltVariance)) {
      search(t, j, tilt, true, found);
    } else if (!positions_.empty()) {
      share_lines(t, j, count, found);
    }
  }
  return found;
}

void LineSearch::search(double t, std::size_t integral,
                        const std::shared_ptr<const LogCombination>& tilt, bool climbs,
                        LinesAtClock<ProxyLine>& found) const {
  const std::size_t d = holdings_.held;
  Vector means(d);
  for (std::size_t i = 0; i < d; ++i) {
    means[i] = holdings_.levels[i] - log_x_ +
               t * (holdings_.drift[i] + (tilt ? tilt->covariances[i] : 0.0));
  }
  const double excess = side_ == Side::below ? 0.0 : bulk_excess(holdings_, t, means);
  for (double& mean : means) mean += excess;
  ProxyLandscape landscape(holdings_, side_, t, std::move(means));
  Ways ways;
  if (climbs && (side_ == Side::equal || (side_ == Side::above && !landscape.starts_above))) {
    const auto start = [&](std::size_t k) {
      return k == 0 ? landscape.first.place : one_position(k - 1, d);
    };
    const auto moves = static_cast<std::size_t>(kClimbWork / d / (kPositionWork + d));
    ways = find_ways(
        landscape, d + 1, start,
        tilt ? SearchLimits{moves, kMostTiltedWays, kMostTiltedWays}
             : SearchLimits{moves, std::max(kLeastModes, kMostShares / d), kMostRidgeLines});
  } else if (landscape.first.height > -kInfinity) {
    ways = {{landscape.first}, 1, {0.0}, landscape.first.height, {}};
  }
  if (excess > 0.0 && ways.centres.size() > 1 && landscape.first.height > -kInfinity) {
    for (double& log_weight : ways.log_weights) log_weight += std::log1p(-kBulkShare);
    ways.centres.push_back(landscape.first);
    ways.log_weights.push_back(std::log(kBulkShare));
  }
  if (ways.centres.empty()) {
    // A riskless proxy leaves the side certain or impossible, and any line serves.
    const auto riskiest =
        std::max_element(holdings_.deviations.data(), holdings_.deviations.data() + d);
    const bool is_certain = side_ == (landscape.starts_above ? Side::above : Side::below);
    ways.centres = {{one_position(riskiest - holdings_.deviations.data(), d)}};
    ways.log_weights = {0.0};
    ways.log_total = is_certain ? 0.0 : -kInfinity;
  }
  double& log_mass = found.log_masses[integral];
  log_mass = side_ == Side::above ? std::min(ways.log_total, 0.0) : ways.log_total;
  if (tilt) {
    log_mass += tilt->level + t * (tilt->trend + 0.5 * tilt->variance);
    if (tilt->is_bounded) log_mass = std::min(log_mass, found.log_masses[0]);
    if (!(log_mass > -kInfinity)) return;
  } else {
    found.starts_above = landscape.starts_above;
    found.gaps = std::move(ways.gaps);
  }
  const std::size_t leading = found.lines.size();
  for (std::size_t k = 0; k < ways.centres.size(); ++k) {
    found.lines.push_back(line_of(tilt, std::move(ways.centres[k].place)));
    found.lines.back().excess = excess;
    if (side_ == Side::above) widen(found.lines.back(), t);
    found.lines.back().log_chance = ways.log_weights[k];
    found.lines.back().parts = {{integral, log_mass + ways.log_weights[k]}};
  }
  if (side_ == Side::equal && log_mass > -kInfinity) add_crossing_lines(t, leading, found);
}

// Any dispersion among the positions helps a rise, so given one the other normals are wider. This
// is Laplace's approximation, with the mean curvature of log X across the line.
void LineSearch::widen(ProxyLine& line, double t) const {
  double dispersion = 0.0;
  for (std::size_t i = 0; i < holdings_.held; ++i) {
    dispersion += line.proxy->weights[i] * (square(holdings_.deviations[i]) -
                                            square(line.proxy->covariances[i] / line.deviation));
  }
  const double depth = std::max(line.typical_root(std::sqrt(t)), 0.0);
  const double curvature = depth * std::sqrt(t) * dispersion / line.deviation / holdings_.rank();
  if (!(curvature > 0.0)) return;
  line.widening = 1.0 + std::min(curvature, kMostWidening);
  line.log_volume = 0.5 * (holdings_.rank() - 1.0) * std::log(line.widening);
}

// A hedge bends X = x back until a line only grazes it, and there that line's weight has no bound.
// The hedge's own line, through the same mode, crosses it squarely.
void LineSearch::add_crossing_lines(double t, std::size_t leading,
                                    LinesAtClock<ProxyLine>& found) const {
  const ProxyLine main = found.lines[leading];
  const std::size_t d = holdings_.held;
  const double root_time = std::sqrt(t);
  const double multiplier =
      (main.typical_root(root_time) / root_time - main.tilted_mean) / main.deviation;
  Vector weights = main.tilt ? main.tilt->weights : Vector(holdings_.size(), 0.0);
  kernels().add_scaled(d, multiplier, main.proxy->weights.data(), weights.data());
  const auto centre = std::make_shared<const LogCombination>(holdings_, log_x_, std::move(weights));
  if (!(t * centre->variance < kMostTiltVariance)) return;
  std::vector<std::pair<double, std::size_t>> hedges;  // by how far each must rise to reach x
  for (std::size_t i = 0; i < d; ++i) {
    const double own = holdings_.deviations[i];
    if (own == 0.0 || !is_hedge(main.proxy->covariances[i], own, main.deviation)) continue;
    const double log_position =
        holdings_.levels[i] - log_x_ + t * (holdings_.drift[i] + centre->covariances[i]);
    hedges.emplace_back(-log_position / own, i);
  }
  std::sort(hedges.begin(), hedges.end());
  hedges.resize(std::min(hedges.size(), kMostCrossingLines));
  for (const auto& hedge : hedges) {
    const double log_share = std::log(kCrossingShare / hedges.size());
    ProxyLine line = line_of(centre, one_position(hedge.second, d));
    line.log_chance = main.log_chance + log_share;
    line.parts = {{main.parts[0].first, main.parts[0].second + log_share}};
    found.lines.push_back(std::move(line));
  }
}

void LineSearch::share_lines(double t, std::size_t integral, std::size_t count,
                             LinesAtClock<ProxyLine>& found) const {
  const std::size_t i = positions_[integral - 1];
  const double root_time = std::sqrt(t);
  for (std::size_t k = 0; k < count; ++k) {
    ProxyLine& line = found.lines[k];
    const double root = line.typical_root(root_time);
    if (line.tilt || !(found.log_masses[0] > -kInfinity)) continue;
    const double slope = line.proxy->covariances[i] / line.deviation;
    const double mean = holdings_.levels[i] - log_x_ + t * holdings_.drift[i] +
                        root_time * slope * (side_ == Side::below ? std::min(root, 0.0) : root);
    const double variance = t * std::max(0.0, square(holdings_.deviations[i]) - square(slope));
    const double log_part =
        line.parts[0].second +
        (i < holdings_.held ? log_capped_mean(mean, variance) : mean + 0.5 * variance);
    line.parts.emplace_back(integral, log_part);
    found.log_masses[integral] = log_add(found.log_masses[integral], log_part);
  }
}

}  // namespace fartail::detail
