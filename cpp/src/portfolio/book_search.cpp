// In the log returns themselves a way hardly moves with the clock. So a search serves the clocks
// near it, where only the depth of each line is found again. A mean of exp(u'Y) is the same problem
// under the Esscher tilt u.
#include "portfolio/book_search.hpp"

#include "numerics/vector_algebra.hpp"
#include "portfolio/squeezes.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {
namespace {

// Squeezes this far below the likeliest way, in logs, are climbed; for a pilot, the second.
constexpr double kSqueezeRange = 12.0;
constexpr double kRoughSqueezeRange = 5.0;
// So many are climbed in any case, where a product takes fewer multiplications than the second.
constexpr std::size_t kSurestSqueezes = 2;
constexpr double kCheapProduct = 1e6;
// A search serves clocks within this distance in logs, while the log mass changes by less than the
// second, or far out by the third's share of itself.
constexpr double kServedLogTime = 0.7;
constexpr double kServedLogMass = 8.0;
constexpr double kServedMassShare = 0.05;
// A line whose narrowing has a larger log than this is aimed again at each clock that has much
// mass.
constexpr double kLogNarrowLaw = 1.0;
// A clock needs no search if its mass is negligible even with this share of each squared depth.
constexpr double kHopefulDepthShare = 0.5;
// A line this far below the likeliest at its clock, in logs, is dropped. The rest are drawn by
// their masses, which may misjudge the minor ones; so this share of the samples goes by this power
// of them.
constexpr double kDroppedLine = 25.0;
constexpr double kFlattenedShare = 0.15;
constexpr double kLineFlattening = 0.6;
// A log integrand with less variance than this is served by the condition's lines.
constexpr double kLeastAimedVariance = 1.0;
// A short gets lines of its own if it would add more than the exponential of this to the losses'
// relative variance.
constexpr double kLogNotableLoss = -4.0;
// The squeezes that are climbed under each integrand's tilt.
constexpr std::size_t kTiltedSqueezes = 3;

double total_mass(const std::vector<PlacedLine>& lines) {
  double total = -kInfinity;
  for (const PlacedLine& line : lines) total = log_add(total, line.log_mass);
  return total;
}

void tabulate_cosines(std::vector<PlacedLine>& lines) {
  const auto cosines = std::make_shared<Matrix>(lines.size(), lines.size());
  for (std::size_t k = 0; k < lines.size(); ++k) {
    for (std::size_t j = 0; j <= k; ++j)
      (*cosines)(j, k) = (*cosines)(k, j) = lines[k].cosine(lines[j]);
    lines[k].index = k;
  }
  for (PlacedLine& line : lines) line.cosines = cosines;
}

/// Divides each line's mass by the number of the lines' half spaces that its typical point is in.
void discount_overlaps(std::vector<PlacedLine>& lines) {
  const std::size_t n = lines.size();
  Buffer logs(n);
  for (PlacedLine& own : lines) {
    if (!(own.log_mass > -kInfinity) || n == 1) continue;
    const double typical = std::max(own.typical, truncated_mean({own.depth, kInfinity, kInfinity}));
    for (std::size_t j = 0; j < n; ++j) {
      const double cosine = own.cosine(lines[j]);
      logs[j] =
          (cosine * typical - lines[j].depth) / std::sqrt(std::max(1.0 - square(cosine), kEpsilon));
      if (!std::isfinite(logs[j])) logs[j] = -TailDraws::kFarthestRoot;
    }
    kernels().elementary(Elementary::log_normal_cdf, (n + kLanes - 1) / kLanes * kLanes,
                         logs.data(), logs.data());
    own.log_mass -= std::max(log_sum(logs.data(), n), 0.0);
  }
}

}  // namespace

BookSearch::Aim::Aim(const Holdings& holdings, const NormalBasis& basis, double log_unit,
                     const Vector& weights)
    : normals(basis.gradient(weights)), moves(basis.moves(normals)) {
  for (std::size_t i = 0; i < weights.size(); ++i) {
    level += weights[i] * (holdings.levels[i] - log_unit);
    trend += weights[i] * holdings.drift[i];
  }
}

BookSearch::Aim BookSearch::aim_at(std::size_t position) const {
  Vector alone(position + 1, 0.0);
  alone.back() = 1.0;
  Aim aim(holdings_, basis_, x_.log_unit, alone);
  if (position < holdings_.held) aim.position = position;
  return aim;
}

BookSearch::BookSearch(const Holdings& holdings, const NormalBasis& basis, const Threshold& x,
                       Side side, const Integrands& integrands, bool is_rough)
    : holdings_(holdings),
      basis_(basis),
      x_(x),
      side_(side),
      ways_(holdings, basis, x, side),
      weighs_losses_(integrands.weighs_losses && side == Side::below && holdings.has_shorts()),
      log_range_(is_rough ? kRoughSqueezeRange : kSqueezeRange) {
  if (integrands.weighs_losses) return;
  if (!integrands.powers.empty()) {
    aimed_.emplace_back(holdings, basis, x.log_unit, integrands.powers);
    return;
  }
  for (const std::size_t j : integrands.most_volatile(holdings, side))
    aimed_.push_back(aim_at(integrands.positions[j]));
}

void BookSearch::adopt(std::vector<PlacedLine> lines, LinesAtClock<PlacedLine>& found) const {
  const auto is_likelier = [](const PlacedLine& a, const PlacedLine& b) {
    return a.log_mass > b.log_mass;
  };
  discount_overlaps(lines);
  std::stable_sort(lines.begin(), lines.end(), is_likelier);
  const double best = lines[0].log_mass;
  while (lines.size() > 1 && !(lines.back().log_mass > best - kDroppedLine)) lines.pop_back();
  const auto flattened = [best](const PlacedLine& line) {
    return best > -kInfinity ? kLineFlattening * (line.log_mass - best) : 0.0;
  };
  double log_norm = -kInfinity;
  for (const PlacedLine& line : lines) log_norm = log_add(log_norm, flattened(line));
  const double log_sum_of_masses = total_mass(lines);
  const double total = side_ == Side::equal ? log_sum_of_masses : std::min(log_sum_of_masses, 0.0);
  found.log_masses.assign(integrals(), -kInfinity);
  for (PlacedLine& line : lines) {
    line.log_chance = flattened(line) - log_norm;
    if (lines.size() > 1) {
      line.log_chance = log_add(std::log(kFlattenedShare) + line.log_chance,
                                std::log1p(-kFlattenedShare) + line.log_mass - log_sum_of_masses);
    }
    line.parts = {{0, total + line.log_chance}};
    if (weighs_losses_) line.parts.emplace_back(1, line.log_mass + line.log_side);
    for (std::size_t j = 0; j < aimed_.size(); ++j) {
      const Aim& aim = aimed_[j];
      double log_size =
          aim.level + line.root_time * (line.root_time * aim.trend +
                                        line.typical * dot(aim.normals, line.line->direction));
      if (aim.position) log_size = std::min(log_size, line.log_side);
      line.parts.emplace_back(1 + j, line.log_mass + log_size);
    }
    for (const auto& [integral, log_part] : line.parts)
      found.log_masses[integral] = log_add(found.log_masses[integral], log_part);
  }
  found.lines = std::move(lines);
}

LinesAtClock<PlacedLine> BookSearch::at(double t, const Vector& log_negligible) {
  const Vector means = holdings_.means_at(x_, t);
  const Balance bare(holdings_, x_, std::sqrt(t), means);
  LinesAtClock<PlacedLine> found;
  found.starts_above = bare.starts_above;
  const auto nearest =
      std::min_element(explored_.begin(), explored_.end(),
                       [log_t = std::log(t)](const Explored& a, const Explored& b) {
                         return std::abs(a.log_t - log_t) < std::abs(b.log_t - log_t);
                       });
  double negligible = log_negligible[0];
  bool is_served = false;
  if (nearest != explored_.end()) {
    std::vector<PlacedLine> lines;
    for (const PlacedLine& line : nearest->lines) lines.push_back(ways_.moved(line, t, means));
    adopt(lines, found);
    found.gaps = nearest->gaps;
    const double mass = found.log_masses[0];
    for (std::size_t j = 1; j < integrals(); ++j)
      negligible = std::fmin(negligible, log_negligible[j] + mass - found.log_masses[j]);
    const double hope =
        mass == -kInfinity
            ? 0.0
            : std::max(mass + 0.5 * (1.0 - kHopefulDepthShare) *
                                  square(std::max(found.lines[0].depth, 0.0)),
                       -0.5 * kHopefulDepthShare * square(nearest_squeeze(holdings_, bare)));
    const bool is_alike = mass == nearest->log_mass || std::abs(mass - nearest->log_mass) <
                                                           kServedLogMass - kServedMassShare * mass;
    is_served = hope < negligible || (std::abs(nearest->log_t - std::log(t)) < kServedLogTime &&
                                      is_alike && nearest->starts_above == found.starts_above);
    if (is_served && mass > negligible + kScannedFall - kRoughSqueezeRange) {
      for (PlacedLine& line : lines) {
        if (line.line->log_narrowing > kLogNarrowLaw) line = ways_.aimed_again(line, means);
      }
      adopt(std::move(lines), found);
    }
  }
  if (!is_served) {
    found.gaps = {};
    std::vector<PlacedLine> lines =
        ways_.explore(t, means,
                      {negligible + kScannedFall - log_range_, log_range_,
                       basis_.work() < kCheapProduct ? kSurestSqueezes : 0, ways_.most_lines()},
                      found.gaps);
    tabulate_cosines(lines);
    adopt(lines, found);
    explored_.push_back(
        {std::log(t), found.log_masses[0], found.starts_above, std::move(lines), found.gaps});
  }
  const double slack = kScannedFall - log_range_;
  if (weighs_losses_) aim_at_losses(t, means, log_negligible[1] + slack, found);
  for (std::size_t j = 1; j <= aimed_.size(); ++j)
    aim_at_integrand(t, means, j, log_negligible[j] + slack, found);
  if (side_ == Side::equal && holdings_.is_mixed()) aim_at_common_fall(t, means, found);
  return found;
}

void BookSearch::add_tilted(double t, Vector means, const Aim& aim, double strength, double power,
                            std::size_t integral, std::size_t squeezes,
                            LinesAtClock<PlacedLine>& found) const {
  kernels().add_scaled(means.size(), t * strength, aim.moves.data(), means.data());
  const double variance = t * dot(aim.normals, aim.normals);
  Vector tilt(aim.normals.size(), 0.0);
  add_scaled(strength, aim.normals, tilt);
  Gaps ignored;
  for (PlacedLine& placed :
       ways_.explore(t, means, {-kInfinity, kRoughSqueezeRange, 0, squeezes}, ignored)) {
    auto line = std::make_shared<BookLine>(*placed.line);
    line->shift_by(tilt);
    // The aim's normal part, where this line has its mass.
    const double noise =
        strength * variance + placed.typical * placed.root_time * line->tilt_along / strength;
    const double log_part = placed.log_mass + power * (aim.level + t * aim.trend) +
                            (power - strength) * noise + 0.5 * square(strength) * variance;
    if (!(log_part > found.log_masses[integral] - kDroppedLine && log_part < kInfinity)) continue;
    found.log_masses[integral] = log_add(found.log_masses[integral], log_part);
    placed.line = std::move(line);
    placed.parts = {{integral, log_part}};
    placed.log_chance = log_part - found.log_masses[integral];
    found.lines.push_back(std::move(placed));
  }
}

void BookSearch::aim_at_losses(double t, const Vector& means, double log_negligible,
                               LinesAtClock<PlacedLine>& found) const {
  const PlacedLine leading = found.lines[0];
  std::vector<std::pair<double, std::size_t>>
      shorts;  // by the log of their mean, the largest first
  for (std::size_t i = holdings_.longs; i < holdings_.held; ++i) {
    const double variance = t * square(holdings_.deviations[i]);
    if (variance < kLeastAimedVariance || variance > kMostTiltVariance) continue;
    const double log_mean = means[i] + 0.5 * variance;
    const double log_hope = std::fmin(
        found.log_masses[0] + (std::abs(leading.typical) + 1.0) * std::sqrt(variance), 0.0);
    const bool is_lost = !(leading.log_mass > -kInfinity);
    const double log_share =
        log_mean + leading.root_time * leading.typical * leading.line->slopes[i] - leading.log_side;
    if (log_mean + (is_lost ? 0.0 : log_hope) > log_negligible &&
        (is_lost ||
         2.0 * (log_share + log_hope - found.log_masses[0]) + variance > kLogNotableLoss))
      shorts.emplace_back(-log_mean, i);
  }
  std::sort(shorts.begin(), shorts.end());
  shorts.resize(std::min(shorts.size(), ways_.most_lines()));
  for (const auto& entry : shorts)
    add_tilted(t, means, aim_at(entry.second), 1.0, 1.0, 1, 1, found);
}

void BookSearch::aim_at_integrand(double t, const Vector& means, std::size_t integral,
                                  double log_negligible, LinesAtClock<PlacedLine>& found) const {
  const Aim& aim = aimed_[integral - 1];
  const double variance = t * dot(aim.normals, aim.normals);
  const double log_mean = aim.level + t * aim.trend + 0.5 * variance;
  if (variance < kLeastAimedVariance || variance > kMostTiltVariance) return;
  if (side_ != Side::equal) {
    if (log_mean > log_negligible)
      add_tilted(t, means, aim, 1.0, 1.0, integral, kTiltedSqueezes, found);
    return;
  }
  // A density falls as the sides grow, so a position gains nothing once it makes up its side.
  if (aim.position) {
    const double log_share =
        found.log_masses[integral] - found.log_masses[0] - found.lines[0].log_side;
    const double strength = std::fmin(-log_share / variance, 1.0);
    if (strength > 0.0 && square(strength) * variance > kLeastAimedVariance && log_negligible < 0.0)
      add_tilted(t, means, aim, strength, 1.0, integral, kTiltedSqueezes, found);
  } else if (log_mean - std::min(x_.log_strike(), 0.0) > log_negligible) {
    for (const double strength : {1.0, 0.5})
      add_tilted(t, means, aim, strength, 1.0, integral, kTiltedSqueezes, found);
  }
}

// Where both sides fall together X stays near 0, and its density there grows as they shrink.
void BookSearch::aim_at_common_fall(double t, const Vector& means,
                                    LinesAtClock<PlacedLine>& found) const {
  const PlacedLine& leading = found.lines[0];
  const double room = leading.log_side - x_.log_strike();
  const double widest = t * square(kernels().largest(holdings_.held, holdings_.deviations.data()));
  if (!(leading.log_mass > -kInfinity && room > 1.0 && widest > kLeastAimedVariance) ||
      widest > kMostTiltVariance)
    return;
  Balance balance(holdings_, x_, leading.root_time, means);
  balance.move_to(leading.line->slopes, leading.depth);
  for (double& share : balance.shares) share = -0.5 * std::abs(share);
  const Aim fall(holdings_, basis_, x_.log_unit, balance.shares);
  const double variance = t * dot(fall.normals, fall.normals);
  const double strength = std::min(room / variance, 1.0);
  if (square(strength) * variance > kLeastAimedVariance)
    add_tilted(t, means, fall, strength, 0.0, 0, 0, found);
}

}  // namespace fartail::detail
