// Less damping than the optimal tilt needs a narrower grid and suits more strikes. Its loss is how
// much it raises the log of Chernoff's bound: the largest number on the grid against the price.
#include "routes/grid_damping.hpp"

#include <numeric>

#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// The loss allowed to a strike alone, and to one among others, which may then need one more grid.
constexpr double kLossAlone = 3.0;
constexpr double kLossShared = 12.0;
// An average has no cut, so it bears more. Its nearer strikes go undamped up to the second loss,
// whose bound is rougher.
constexpr double kLossOfAverages = 17.0;
constexpr double kLossUndamped = 14.0;
// Beyond this loss rounding would show.
constexpr double kMostLoss = 18.0;
// Averaging magnifies a damped call's errors at the grid's low end. The log of that factor is kept
// to the first number, at the end that paths pass with the second as their log chance.
constexpr double kAllowedMagnification = 5.0;
constexpr double kLogChanceOfEnd = -20.0;
// A call whose paths may rise this far, in logs, needs a damping of 1 to keep its values in scale.
constexpr double kLongRise = 10.0;
// Halvings of a search whose result need only be rough, and the rungs of a ladder of tilts.
constexpr int kRoughHalvings = 12;
constexpr std::size_t kTiltRungs = 16;

/// Roughly the least x in [low, high] that passes a test, which all larger ones pass too.
template <class Test>
double least_passing(double low, double high, const Test& passes) {
  if (passes(low)) return low;
  for (int k = 0; k < kRoughHalvings; ++k) {
    const double middle = 0.5 * (low + high);
    (passes(middle) ? high : low) = middle;
  }
  return high;
}

/// The log of the largest payoff times exp(-z (y - log strike)); 0 if z does not bound it.
double log_damped_payoff(const Vanilla& option, double z) {
  const double v = option.kind == Kind::put ? -z : z - 1.0;
  return v > 0.0 && !option.is_constant ? -v * std::log1p(1.0 / v) - std::log1p(v) : 0.0;
}

/// The most by which log(w + (1 - w) exp(-fall)) exceeds its tangent -(1 - w) fall, over all w.
double largest_convexity(double fall) {
  const double ratio = -fall / std::expm1(-fall);
  return ratio - 1.0 - std::log(ratio);
}

/// Chernoff's bounds on an average from the shares of one mode, by the share of its tilt.
class BoundsAlongMode {
 public:
  BoundsAlongMode(const SignedSum& sum, const Mode& mode, double log_strike)
      : form_(sum.law->log_mgf(mode.shares)),
        tilt_(mode.u),
        shift_(sum.proxy_log_strike(mode.shares) - log_strike) {}

  double log_chance(double share, const GridOption& option) const {
    return form_->at(share * tilt_).value - share * tilt_ * (option.vanilla.log_strike + shift_);
  }

  /// Roughly the least of those, for a strike nearer than the mode's. It fills in the bound.
  double least_log_chance(GridOption& option) {
    for (std::size_t rung = cumulants_.size(); rung <= kTiltRungs; ++rung)
      cumulants_.push_back(form_->at(tilt_ * rung / kTiltRungs).value);
    double least = kInfinity;
    for (std::size_t rung = 0; rung <= kTiltRungs; ++rung) {
      const double z = tilt_ * rung / kTiltRungs;
      const double found = cumulants_[rung] - z * (option.vanilla.log_strike + shift_);
      least = std::min(least, found);
      option.log_bound = std::min(option.log_bound, found + log_damped_payoff(option.vanilla, z));
    }
    return least;
  }

 private:
  std::unique_ptr<const LinearForm> form_;
  double tilt_;
  double shift_;
  Vector cumulants_;
};

/// Takes from the end of `left`, where the farthest strikes are, those that share a damping.
DampingGroup farthest_averages(SignedSum sum, std::size_t asset, Recursion& all,
                               std::vector<std::size_t>& left) {
  DampingGroup group{{left.back()}, {}};
  GridOption& farthest = all.options[left.back()];
  left.pop_back();
  sum.kind = farthest.vanilla.kind;
  sum.log_strike = farthest.vanilla.log_strike + sum.log_forward();
  const Mode mode = first_mode(sum);
  farthest.log_bound = mode.log_bound;
  BoundsAlongMode bounds(sum, mode, farthest.vanilla.log_strike);
  const double optimum = bounds.log_chance(1.0, farthest);
  const auto loss = [&](double share) { return bounds.log_chance(share, farthest) - optimum; };
  const auto share_for = [&](double most) {
    return least_passing(0.0, 1.0, [&](double share) { return loss(share) <= most; });
  };
  double share = share_for(all.options.size() == 1 ? kLossAlone : kLossOfAverages);
  double nearest_optimum = optimum;
  for (; !left.empty(); left.pop_back()) {
    GridOption& option = all.options[left.back()];
    const double best = bounds.least_log_chance(option);
    const bool needs_none = -best <= kLossUndamped;
    if (share > 0.0 && (needs_none || bounds.log_chance(share, option) - best > kLossOfAverages))
      break;
    group.members.push_back(left.back());
    nearest_optimum = best;
  }
  if (share > 0.0) {
    const GridOption& nearest = all.options[group.members.back()];
    share = least_passing(share, 1.0, [&](double more) {
      return loss(more) <= std::max(kLossAlone, bounds.log_chance(more, nearest) - nearest_optimum);
    });
  }
  double least = -kInfinity;
  if (sum.kind == Kind::call) {
    const double fall = farthest_move(all, Kind::put, kLogChanceOfEnd, false);
    if (rises_far(all)) least = 1.0;
    const double magnification = mode.tilt(0, asset) * largest_convexity(fall);
    if (share * magnification > kAllowedMagnification)
      share = std::max(kAllowedMagnification / magnification, share_for(kMostLoss));
    group.log_magnification = share * magnification;
  }
  for (std::size_t j = 0; j < all.grid.steps(); ++j)
    group.dampings.push_back(std::max(share * mode.tilt(j, asset), least));
  return group;
}

/// The least tilt that bounds the payoff.
double neutral_tilt(const Vanilla& option) {
  return option.kind == Kind::put || option.is_constant ? 0.0 : 1.0;
}

/// The tilt among `allowed` under which y moves this far on average in this time.
Tilt tilt_to_cover(const ValueGrid::Setup& setup, double distance, double time, Interval allowed) {
  allowed = allowed.intersected(setup.process.domain(setup.direction));
  const auto overshoot = [&](double z) {
    const Taylor at = setup.process.cumulant(setup.direction, z);
    return ValueAndSlope{time * at.slope - distance, time * at.curvature};
  };
  const double start = allowed.nearest_to(0.0);
  const double miss = overshoot(start).value;
  if ((start == allowed.low && miss >= 0.0) || (start == allowed.high && miss <= 0.0))
    return {setup, start};
  return {setup, increasing_root(overshoot, allowed.low, allowed.high, start, 1e-4)};
}

/// The tilts to the anchor and from there to the strike, at the likeliest time of passage. That is
/// where their cumulants are equal.
ByStage<Tilt> tilts_through_anchor(const Recursion& all, const GridOption& option,
                                   bool pays_anywhere) {
  constexpr double kLeastTimeLeft = 1e-6;  // as a share; with none, no tilt would move y
  const ValueGrid::Setup& setup = all.setup;
  const double horizon = all.grid.times.back();
  const double log_strike = option.vanilla.log_strike;
  const Interval paying = option.vanilla.kind == Kind::put
                              ? Interval{-kInfinity, 0.0}
                              : Interval{neutral_tilt(option.vanilla), kInfinity};
  const auto passing_at = [&](double time) {
    const double left = std::max(horizon - time, kLeastTimeLeft * horizon);
    return ByStage<Tilt>{tilt_to_cover(setup, setup.anchor, time, {-kInfinity, kInfinity}),
                         pays_anywhere
                             ? Tilt(setup, 0.0)
                             : tilt_to_cover(setup, log_strike - setup.anchor, left, paying)};
  };
  return passing_at(least_passing(option.passage.low, option.passage.high, [&](double time) {
    const auto [early, late] = passing_at(time);
    return early.cumulant <= late.cumulant;
  }));
}

/// The best tilts for an option, whose bound it fills in.
ByStage<Tilt> best_tilts(const Recursion& all, const Induction& induction, GridOption& option) {
  ByStage<Tilt> plain{{all.setup, 0.0}, {all.setup, 0.0}};
  if (!induction.pays_anywhere) {
    const Mode mode = first_mode(induction.plain);
    option.log_bound = mode.log_bound;
    plain = {{all.setup, mode.u}, {all.setup, mode.u}};
  }
  if (!induction.passage) return plain;
  const ByStage<Tilt> staged = tilts_through_anchor(all, option, induction.pays_anywhere);
  const double log_chance = log_chance_bound(all, option, staged);
  const bool is_bound = sign_of(induction.passage->side) * (staged.early.z - staged.late.z) > 0.0;
  if (!(is_bound && log_chance < log_chance_bound(all, option, plain) - kLossAlone)) return plain;
  option.log_bound =
      std::min(option.log_bound, log_chance + log_damped_payoff(option.vanilla, staged.late.z));
  return staged;
}

}  // namespace

bool rises_far(const Recursion& recursion) {
  return farthest_move(recursion, Kind::call, kLogChanceOfEnd, true) > kLongRise;
}

std::vector<DampingGroup> group_averages(const SignedSum& sum, std::size_t asset, Recursion& all) {
  std::vector<std::size_t> left(all.options.size());
  std::iota(left.begin(), left.end(), 0);
  const auto depth = [&](std::size_t i) {
    const Vanilla& option = all.options[i].vanilla;
    return std::pair(sign_of(option.kind) * option.log_strike, i);
  };
  std::sort(left.begin(), left.end(),
            [&](std::size_t a, std::size_t b) { return depth(a) < depth(b); });
  std::vector<DampingGroup> groups;
  while (!left.empty()) groups.push_back(farthest_averages(sum, asset, all, left));
  return groups;
}

std::vector<DampingGroup> group_inductions(const std::vector<Induction>& inductions,
                                           Recursion& all) {
  std::vector<ByStage<Tilt>> tilts;
  Vector optima;
  for (std::size_t i = 0; i < inductions.size(); ++i) {
    tilts.push_back(best_tilts(all, inductions[i], all.options[i]));
    optima.push_back(log_chance_bound(all, all.options[i], tilts.back()));
  }
  std::vector<std::size_t> left(inductions.size());
  std::iota(left.begin(), left.end(), 0);
  const double allowed = left.size() == 1 ? kLossAlone : kLossShared;
  const double neutral = neutral_tilt(all.options.front().vanilla);
  std::vector<DampingGroup> groups;
  while (!left.empty()) {
    const std::size_t rarest =
        *std::min_element(left.begin(), left.end(),
                          [&](std::size_t a, std::size_t b) { return optima[a] < optima[b]; });
    const auto lessened = [&](double share) {
      const auto [early, late] = tilts[rarest];
      return ByStage<Tilt>{{all.setup, neutral + share * (early.z - neutral)},
                           {all.setup, neutral + share * (late.z - neutral)}};
    };
    const auto suits = [&](std::size_t i, const ByStage<Tilt>& damping) {
      return log_chance_bound(all, all.options[i], damping) <= optima[i] + allowed;
    };
    const ByStage<Tilt> damping = lessened(
        least_passing(0.0, 1.0, [&](double share) { return suits(rarest, lessened(share)); }));
    const auto first = std::stable_partition(
        left.begin(), left.end(), [&](std::size_t i) { return i != rarest && !suits(i, damping); });
    groups.push_back({{first, left.end()}, {damping.early.z, damping.late.z}});
    left.erase(first, left.end());
  }
  return groups;
}

}  // namespace fartail::detail
