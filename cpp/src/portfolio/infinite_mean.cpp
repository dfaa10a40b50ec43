// At a long clock t the returns are t y, and a sum is its largest term. So X <= x says that some
// short's y, or 0 for a positive x, is above every long's: a union of cones. By Varadhan's lemma
// the mean given t then grows like exp(kappa t), where kappa is the maximum over those cones of u'y
// - (y - drift)' inv(cov) (y - drift) / 2. On X = x that term is level with the largest of the
// other side, and the density falls as it grows.
#include "portfolio/infinite_mean.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

// kappa is a difference, and is known to this share of its terms; so is a variance.
constexpr double kGrowthRounding = 1e-12;
// A cone's programme starts from the face that is violated most, and takes on at least so many at a
// time, up to the second number in all.
constexpr std::size_t kLeastNewFaces = 16;
constexpr std::size_t kMostFaces = 4096;
// The term that x stands for.
constexpr std::size_t kLevel = std::numeric_limits<std::size_t>::max();

using ConeTerms = std::vector<std::size_t>;

ConeTerms terms_between(std::size_t first, std::size_t last, bool with_level) {
  ConeTerms terms(last - first);
  std::iota(terms.begin(), terms.end(), first);
  if (with_level) terms.push_back(kLevel);
  return terms;
}

/// The points at which the term `top` is the largest, under an integrand's tilt.
class Cone {
 public:
  Cone(const Holdings& holdings, const LogCombination& tilt, std::size_t top)
      : holdings_(holdings),
        tilt_(tilt),
        top_(top),
        tail_(holdings.mixing->tail().value_or(TailConstants{kInfinity, 0.0, 0.0, 0.0})) {}

  /// Whether the mean is infinite where it is above all of `lower`, and level with `level_with`.
  bool diverges(const ConeTerms& lower,
                std::optional<std::size_t> level_with = std::nullopt) const {
    ConeTerms faces;
    if (level_with) faces.push_back(*level_with);
    Vector moves(holdings_.held, 0.0);
    for (;;) {
      check_cancelled();
      std::size_t binding = 0;
      const double distance =
          faces.empty() ? 0.0 : solve(faces, level_with.has_value(), moves, binding);
      if (!is_beyond_rate(distance, 0)) return false;
      std::vector<std::pair<double, std::size_t>> violated;
      for (const std::size_t i : lower) {
        const double lead = mean(top_) - mean(i) + at(moves, top_) - at(moves, i);
        if (i != top_ && lead < 0.0 && std::find(faces.begin(), faces.end(), i) == faces.end())
          violated.emplace_back(lead / deviation(i), i);
      }
      if (violated.empty()) return is_beyond_rate(distance, binding);
      std::sort(violated.begin(), violated.end());
      if (!is_beyond_rate(-violated[0].first, 0)) return false;
      violated.resize(std::min(violated.size(), std::max(kLeastNewFaces, faces.size())));
      for (const auto& entry : violated) faces.push_back(entry.second);
      if (faces.size() > kMostFaces) {
        reject("whether this mean is finite turns on over ", kMostFaces,
               " assets of cov at once, which is too many; use returns=\"simple\"");
      }
    }
  }

 private:
  static double at(const Vector& values, std::size_t term) {
    return term == kLevel ? 0.0 : values[term];
  }
  double mean(std::size_t term) const {
    return at(holdings_.drift, term) + at(tilt_.covariances, term);
  }
  double cov(std::size_t a, std::size_t b) const {
    return a == kLevel || b == kLevel ? 0.0 : holdings_.cov()(a, b);
  }
  /// Of the top's leads over two terms.
  double lead_cov(std::size_t a, std::size_t b) const {
    return cov(top_, top_) - cov(top_, a) - cov(top_, b) + cov(a, b);
  }
  double deviation(std::size_t term) const {
    const double variance = lead_cov(term, term);
    return variance > kGrowthRounding * cov(top_, top_) ? std::sqrt(variance) : 0.0;
  }

  /// The distance to the nearest point within these faces, of which the first may be an equality.
  double solve(const ConeTerms& faces, bool is_first_level, Vector& moves,
               std::size_t& binding) const {
    const std::size_t n = faces.size();
    Vector deviations;
    std::vector<Interval> box;
    for (const std::size_t i : faces) {
      if (deviations.emplace_back(deviation(i)) == 0.0) return kInfinity;
      const double bound = (mean(i) - mean(top_)) / deviations.back();
      box.push_back(is_first_level && box.empty() ? Interval{bound, bound, 0.0}
                                                  : Interval{bound, kInfinity, kInfinity});
    }
    // The programme takes no empty interval.
    if (is_first_level)
      box[0].high = box[0].low + (box[0].width = kGrowthRounding * (1.0 + std::abs(box[0].low)));
    Matrix corr(n, n, 1.0);
    for (std::size_t a = 0; a < n; ++a) {
      for (std::size_t b = 0; b < a; ++b)
        corr(a, b) = corr(b, a) = lead_cov(faces[a], faces[b]) / (deviations[a] * deviations[b]);
    }
    const NearestPoint nearest = nearest_point(corr, box);
    if (!nearest.feasible) return kInfinity;
    binding =
        std::max<std::size_t>(binding_set(nearest, box).active.size(), is_first_level ? 1 : 0);
    if (!is_beyond_rate(nearest.distance, 0)) return nearest.distance;
    Vector weights(holdings_.held, 0.0);
    for (std::size_t a = 0; a < n; ++a) {
      if (top_ != kLevel) weights[top_] += nearest.multipliers[a] / deviations[a];
      if (faces[a] != kLevel) weights[faces[a]] -= nearest.multipliers[a] / deviations[a];
    }
    moves = holdings_.cov().times(weights);
    return nearest.distance;
  }

  bool is_beyond_rate(double distance, std::size_t faces) const {
    const double excess = tilt_.trend + 0.5 * (tilt_.variance - square(distance)) - tail_.rate;
    if (std::abs(excess) > kGrowthRounding * (std::abs(tilt_.trend) + tilt_.variance))
      return excess > 0.0;
    // On the edge the slower factors decide, and each face that binds gives one of 1 / sqrt(t).
    return tail_.root > 0.0 || tail_.power - 0.5 * faces >= -1.0;
  }

  const Holdings& holdings_;
  const LogCombination& tilt_;
  std::size_t top_;
  TailConstants tail_;
};

bool has_mean(const Holdings& holdings, double trend, double variance) {
  return !holdings.mixing->tail() ||
         std::isfinite(holdings.mixing->log_mgf(trend + 0.5 * variance));
}

bool has_mean(const Holdings& holdings, std::size_t position) {
  return has_mean(holdings, holdings.drift[position], square(holdings.deviations[position]));
}

/// Without drifts a cone costs nothing near its tip, so under a power tail any rise within it will
/// do.
bool is_any_rise_ruinous(const Holdings& holdings) {
  const auto is_zero = [](double drift) { return drift == 0.0; };
  return holdings.clock_rate() == 0.0 &&
         std::all_of(holdings.drift.begin(), holdings.drift.end(), is_zero) &&
         has_full_rank(holdings.motion->covariance);
}

}  // namespace

bool has_infinite_mean(const Holdings& holdings, const Integrands& integrands, std::size_t index,
                       const Threshold& x, Side side) {
  if (integrands.powers.empty()) {
    const std::size_t i = integrands.positions[index];
    const bool is_bounded = i < holdings.held && (side == Side::equal || !holdings.has_shorts());
    if (is_bounded || has_mean(holdings, i)) return false;
    if (is_any_rise_ruinous(holdings)) return true;
  }
  const LogCombination integrand = LogCombination::of(holdings, 0.0, integrands, index);
  if (integrand.is_bounded || has_mean(holdings, integrand.trend, integrand.variance)) return false;
  const ConeTerms owned = terms_between(0, holdings.longs, x.sign < 0.0);
  const ConeTerms all = terms_between(0, holdings.held, true);
  for (const std::size_t top : terms_between(holdings.longs, holdings.held, x.sign > 0.0)) {
    if (side == Side::below) {
      if (Cone(holdings, integrand, top).diverges(owned)) return true;
      continue;
    }
    Vector weights = integrand.weights;
    if (top != kLevel) weights[top] -= 1.0;
    const LogCombination tilt(holdings, 0.0, std::move(weights));
    const Cone cone(holdings, tilt, top);
    const auto diverges = [&](std::size_t i) { return cone.diverges(all, i); };
    if (cone.diverges(all) && std::any_of(owned.begin(), owned.end(), diverges)) return true;
  }
  return false;
}

std::vector<std::size_t> ruinous_positions(const Holdings& holdings, std::size_t most) {
  std::vector<std::size_t> found;
  const ConeTerms longs = terms_between(0, holdings.longs, false);
  for (std::size_t j = holdings.longs; j < holdings.held && found.size() < most; ++j) {
    if (has_mean(holdings, j)) continue;
    if (is_any_rise_ruinous(holdings) ||
        Cone(holdings, LogCombination::of(holdings, 0.0, {{j}, {}}, 0), j).diverges(longs))
      found.push_back(j);
  }
  return found;
}

}  // namespace fartail::detail
