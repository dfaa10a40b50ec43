#include "portfolio/one_way_audit.hpp"

#include "fartail/cancel.hpp"
#include "portfolio/lines.hpp"

namespace fartail::detail {
namespace {

// A rare part is harmless if its share is below the first, which is a tenth of the default rtol; or
// if a run of ordinary length draws it often, and it adds little to a sample's relative variance.
constexpr double kHarmlessShare = 1e-4;
constexpr double kHarmlessChance = 1e-4;
constexpr double kHarmlessVariance = 10.0;
// In a larger book than this, a mixture has lines for only a few positions, and those add variance
// to all the rest. It pays only if a rare part's variance passes the limit, or is the given factor
// above that of the first position that is sure of no line.
constexpr std::size_t kMostMixedPositions = 100;
constexpr double kMostSharedVariance = 1e3;
constexpr double kOutlyingVariance = 10.0;
// A rare part that is drawn over this many times as often as its second moment suggests has a long
// tail, which its first samples do not show.
constexpr double kMostChanceGain = 8.0;
// A share that no error bar would show.
constexpr double kLogInvisibleShare = -16.0;
// A way that is never drawn must have less than this share of a mean, in logs.
constexpr double kLogUnseenWay = -12.0;
// Above this slope in G, the mean of an exponential is far from its value at the mean.
constexpr double kSteepRise = 1.0;
// A line grazes X = x where a hedge's fall cancels the others' rise. The hedge is watched from this
// share of that size on, and may get there in this share of the samples.
constexpr double kTurningShare = 0.7;
constexpr double kHarmlessTurns = 5e-3;

bool is_harmless(const RarePart& part) {
  return part.share < kHarmlessShare ||
         (part.chance > kHarmlessChance && square(part.share) < kHarmlessVariance * part.chance);
}

/// Whether a large book's rare parts, which add these variances, are better left to one line.
bool are_alike(Vector variances) {
  variances.resize(variances.size() + kLeastTiltedPositions + 1);
  std::sort(variances.rbegin(), variances.rend());
  return variances[0] < std::clamp(kOutlyingVariance * variances[kLeastTiltedPositions],
                                   kHarmlessVariance, kMostSharedVariance);
}

/// A log position or integrand, as the proposal draws it: normal at each clock.
class DrawnLog {
 public:
  /// `covariance` is with the proposal's proxy. With a `cap`, greater values count as that. A
  /// hedge grows as the line goes deeper, so the line's own normal counts in its spread.
  DrawnLog(const TailProposal::Outline& outline, double level, double trend, double variance,
           double covariance, double cap)
      : outline_(outline),
        level_(level),
        trend_(trend),
        slope_(covariance / outline.deviation),
        across_(std::sqrt(std::max(0.0, variance - square(std::max(slope_, 0.0))))),
        cap_(cap) {
    for (const TailProposal::Outline::Node& node : outline.nodes) {
      // A steep rise along the line puts the mean near its root, far from the typical G.
      const double rise = slope_ * node.root_time;
      double along = rise * node.typical;
      if (rise > kSteepRise && node.typical < node.root) {
        const double exact =
            0.5 * square(rise) + log_normal_tail(rise - node.root) - log_normal_tail(-node.root);
        along = std::fmax(along, std::fmin(exact, rise * node.root));
      }
      means_.push_back(level + square(node.root_time) * trend + along);
    }
  }

  /// The log of E[exp(power value); value > least], but for clocks whose part is surely below
  /// `log_negligible`.
  double log_moment(double power, double least, double log_negligible) const {
    double total = -kInfinity;
    if (!(least < cap_)) return total;
    for (const TailProposal::Outline::Node& node : outline_.nodes) {
      const double mean = means_[&node - outline_.nodes.data()];
      const double spread = node.root_time * across_;
      const double shift = power * spread;
      const double lognormal = power * mean + 0.5 * square(shift);
      const double low = (least - mean) / spread;
      const double bound = std::min(lognormal - 0.5 * square(std::max(low - shift, 0.0)),
                                    power * cap_ - 0.5 * square(std::max(low, 0.0)));
      if (!(node.log_chance + bound > log_negligible)) continue;
      double moment = power * std::min(mean, cap_);
      if (spread > 0.0) {
        const double high = (cap_ - mean) / spread;
        moment = lognormal + normal_log_mass({low - shift, high - shift, high - low});
        if (cap_ < kInfinity) moment = log_add(moment, power * cap_ + log_normal_tail(high));
      }
      total = log_add(total, node.log_chance + std::fmin(moment, bound));
    }
    return total;
  }

  /// The log of the second moment of exp(value) over its squared mean. Without a cap the longest
  /// clocks can make both so large that nothing else about them means anything.
  double log_relative_square() const {
    return log_moment(2.0, -kInfinity, -kInfinity) - 2.0 * log_moment(1.0, -kInfinity, -kInfinity);
  }

  /// On a clock so long that the rest has drifted below x, a small position can make up X = x
  /// alone, far from any line. This is the log of that way's share of the density, or more.
  double log_share_alone(double deviation) const {
    double total = -kInfinity;
    for (const TailProposal::Outline::Node& node : outline_.nodes) {
      const double spread = node.root_time * deviation;
      const double gap = (level_ + square(node.root_time) * trend_) / spread;
      if (node.typical > 0.0 && spread > 0.0)
        total = log_add(total, node.log_prior - 0.5 * square(gap) - std::log(spread));
    }
    return total;
  }

  /// The part of E[exp(value)] above `least`, in units of exp(log_unit). Its chance is the one that
  /// gives its second moment.
  RarePart part_above(double least, double log_unit) const {
    const double first = log_moment(1.0, least, log_unit + kLogInvisibleShare);
    if (first == -kInfinity) return {0.0, 1.0};
    return {std::exp(first - log_unit),
            std::exp(2.0 * first - log_moment(2.0, least, 2.0 * first))};
  }

 private:
  const TailProposal::Outline& outline_;
  double level_;
  double trend_;
  double slope_;
  double across_;
  double cap_;
  Vector means_;  // by node
};

}  // namespace

std::optional<std::vector<RarePart>> audit_one_way(const Holdings& holdings, double log_x,
                                                   const TailProposal& proposal, Side side,
                                                   const Integrands& integrands) {
  const TailProposal::Outline outline = proposal.outline();
  if (side == Side::equal && holdings.held > 1 && !outline.is_left_tail) return std::nullopt;
  const auto position = [&](std::size_t i, double cap) {
    return DrawnLog(outline, holdings.levels[i] - log_x, holdings.drift[i],
                    square(holdings.deviations[i]), outline.covariances[i], cap);
  };
  // Under a clock with a power tail, one line leaves errors too skewed for their error bars.
  const bool is_large =
      integrands.positions.size() > kMostMixedPositions && holdings.clock_rate() > 0.0;
  std::vector<RarePart> parts;
  Vector variances;
  for (std::size_t j = 0; j < integrands.size(); ++j) {
    check_cancelled();
    std::optional<DrawnLog> drawn;
    if (integrands.powers.empty()) {
      const std::size_t i = integrands.positions[j];
      drawn.emplace(position(i, i < holdings.held ? 0.0 : kInfinity));
      if (i >= holdings.held && !(drawn->log_relative_square() < std::log1p(kHarmlessVariance)))
        return std::nullopt;
    } else {
      const LogCombination product = LogCombination::of(holdings, log_x, integrands, j);
      if (!product.is_bounded) return std::nullopt;
      drawn.emplace(outline, product.level, product.trend, product.variance,
                    dot(product.weights, outline.covariances), 0.0);
    }
    const double log_mean = drawn->log_moment(1.0, -kInfinity, -kInfinity);
    const auto is_carried_alone = [&](std::size_t i) {
      return side == Side::equal && i < holdings.held && log_mean < -kRareLogRatio &&
             position(i, 0.0).log_share_alone(holdings.deviations[i]) > log_mean + kLogUnseenWay;
    };
    if (integrands.powers.empty() && is_carried_alone(integrands.positions[j])) return std::nullopt;
    for (std::size_t i = 0; i < integrands.powers.size(); ++i) {
      if (integrands.powers[i] > 0.0 && is_carried_alone(i)) return std::nullopt;
    }
    const RarePart part = drawn->part_above(log_mean + kRareLogRatio, log_mean);
    if (!std::isfinite(log_mean + part.share + part.chance) || !(is_large || is_harmless(part)))
      return std::nullopt;
    if (part.share >= kHarmlessShare) variances.push_back(square(part.share) / part.chance);
    if (!(part.share > 0.0)) continue;
    parts.push_back(part);
    // A large book's points are aligned with the positions and spread evenly over each one's rare
    // part, which then shows as soon as it is drawn.
    if (is_large) {
      const double chance = std::exp(drawn->log_moment(0.0, log_mean + kRareLogRatio, -kInfinity));
      parts.back().chance = std::clamp(chance, part.chance, kMostChanceGain * part.chance);
    }
  }
  if (is_large && !are_alike(std::move(variances))) return std::nullopt;
  // Below x the weights are bounded whatever the hedges do, but densities and means are not.
  const bool fears_hedges = side == Side::equal || integrands.size() > 0;
  for (std::size_t i = 0; i < holdings.held; ++i) {
    if (fears_hedges &&
        is_hedge(outline.covariances[i], holdings.deviations[i], outline.deviation)) {
      const double fall = std::max(-outline.covariances[i] / outline.deviation, 0.0);
      const double turning = std::log(kTurningShare / (1.0 + fall / outline.deviation));
      const double chance = std::exp(position(i, 0.0).log_moment(0.0, turning, kLogInvisibleShare));
      if (!(chance < kHarmlessTurns)) return std::nullopt;
      if (chance > 0.0) parts.push_back({chance, chance});
    }
    // A small position may leap, and lift the portfolio out of the event. It takes the whole of a
    // sample's weight once its share is the inverse of the elasticity.
    const double cap = -std::log1p(outline.elasticity);
    const RarePart leap =
        position(i, cap).part_above(std::log(outline.shares[i]) + kRareLogRatio, cap);
    if (leap.share > 0.0) parts.push_back(leap);
  }
  return parts;
}

}  // namespace fartail::detail
