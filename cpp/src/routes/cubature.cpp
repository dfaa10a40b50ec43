// A small basket on one date: trapezoid rules in the clock and in the normals that conditioning
// leaves, which converge geometrically on these analytic integrands (Trefethen and Weideman 2014).
#include <numeric>

#include "fartail/cancel.hpp"
#include "routes/route.hpp"
#include "sums/conditional_value.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kMostCubatureAssets = 3;
// The first steps, in deviations, give about three digits. Each rule then about doubles them.
constexpr double kFirstNormalStep = 1.5;
constexpr double kFirstClockStep = 0.7;
constexpr double kStepRatio = 0.7;
constexpr int kMostRules = 24;
// About a second. Past the given share of it, the next rule would not fit.
constexpr double kMostCubatureNodes = 4e6;
constexpr double kLastRuleShare = 0.3;
// The relative error of one node's value, which is that of its root and its normal tails.
constexpr double kNodeError = 1e-13;
// A node is left out if its term is below the tolerance by this much in logs, and by the second
// number more in each finer rule. All such nodes together are taken to add this many such terms.
constexpr double kCutoffDepth = 6.0;
constexpr double kCutoffStep = 0.3;
constexpr double kTermsLeftOut = 30.0;
// The most that a gap between rules is believed to shrink at a time. Two roots that meet make a
// kink, and the rules then converge so erratically that three can agree to a third of their error.
constexpr double kAnalyticGain = 30.0;
constexpr double kKinkGain = 0.33;
// A clock is diffuse if its log density falls by less than the second number over the first, left
// of its peak: a gamma law of shape below 0.29.
constexpr double kDiffuseDistance = 20.0;
constexpr double kDiffuseFall = 4.75;
// How strongly nodes spread out in the long left tail of a clock wider than the second number.
constexpr double kSqueeze = 0.3;
constexpr double kWideClock = 0.5;
// With steps longer than this many widths of a crossing, a rule has not begun to converge.
constexpr double kResolvingStep = 1.0;
// Derivatives aim at this many times the tolerance, and get so many more rules than the price.
constexpr double kDerivativeSlack = 3.0;
constexpr int kMostDerivativeRules = 4;

/// The assets whose derivatives are wanted.
using Spots = std::vector<std::pair<std::size_t, SpotTerms>>;

/// One rule. It leaves out the nodes whose term is bound to be below exp(log_cutoff).
class Rule {
 public:
  Rule(const SignedSum& sum, const Conditioning& conditioning, const Spots& spots, double scale,
       double log_cutoff)
      : sum_(sum),
        spots_(spots),
        totals_(1 + 3 * spots.size()),
        given_(conditioning),
        payoff_(sum, conditioning),
        step_(kFirstNormalStep * scale),
        log_cutoff_(log_cutoff) {
    if (given_.clocks.empty()) {
      add_normals(sum_.law->grid.times[0], 0.0, 0.0);
    } else {
      add_clock(*given_.clocks[0], kFirstClockStep * scale);
    }
    flush();
  }

  /// Entry 0 is the value, and each asset's three derivatives follow.
  Bounded operator[](std::size_t entry) const {
    return {
        given_.mode.log_bound, totals_[entry],
        kNodeError * (std::abs(totals_[entry]) + 1.0) * (1.0 + std::abs(given_.mode.log_bound))};
  }
  double nodes() const { return nodes_; }

 private:
  // y = mode + width (t + squeeze (1 - exp(-t))) shortens the long left tail of a gamma law.
  void add_clock(const ClockIncrement& clock, double step) {
    const double squeeze = clock.width() > kWideClock ? kSqueeze : 0.0;
    for (const double side : {1.0, -1.0}) {
      for (int k = side > 0.0 ? 0 : 1; nodes_ < kMostCubatureNodes; ++k) {
        const double t = side * k * step;
        const double y = clock.mode() + clock.width() * (t - squeeze * std::expm1(-t));
        const double log_length = std::log(clock.width() * step * (1.0 + squeeze * std::exp(-t)));
        const double log_tilted = clock.tilted_log_density(y) + log_length;
        const bool counted =
            add_normals(clock.increment(y), clock.log_density(y) + log_length, log_tilted);
        // It ends where nothing counts, well away from the peak, and the density falls outwards.
        if (!counted && (std::abs(t) > 2.0) &&
            !(log_tilted > clock.tilted_log_density(y - side * 0.01) + log_length))
          break;
      }
    }
  }

  /// The radius in the normals beyond which terms are negligible at this clock; negative if all
  /// are.
  double radius(double time, double log_weight, double log_tilted) const {
    // Under the tilt a put's weighted payoff is below its bound. A call is below the forward.
    double log_excess = given_.mode.log_bound + log_tilted - log_cutoff_;
    double shift = 0.0;
    for (std::size_t i = 0; i < given_.assets() && given_.kind == Kind::call; ++i) {
      if (sum_.log_terms(0, i) == -kInfinity) continue;
      const Direction asset = sum_.law->given_clock()->along_asset(i);
      const double log_mean = sum_.log_terms(0, i) - sum_.log_strike +
                              asset.drift * sum_.law->grid.times[0] + time * asset.driver_tilt(1.0);
      log_excess = std::max(log_excess, log_weight + log_mean - log_cutoff_);
      shift = std::max(shift, std::sqrt(time * asset.quadratic));
    }
    return log_excess > 0.0 ? std::sqrt(2.0 * log_excess) + shift : -1.0;
  }

  bool add_normals(double time, double log_weight, double log_tilted) {
    check_cancelled();
    const double extent = radius(time, log_weight, log_tilted) / step_;
    if (extent < 0.0) return false;
    const std::size_t r = given_.factors();
    if (std::pow(2.0 * extent, r) > kMostCubatureNodes) nodes_ = kInfinity;
    const double log_cell =
        log_weight - given_.mode.log_bound + r * (std::log(step_) - kLogRootTwoPi);
    const int across = r > 0 && nodes_ < kMostCubatureNodes ? static_cast<int>(extent) : 0;
    for (int a = -across; a <= across; ++a) {
      const int up = r > 1 && nodes_ < kMostCubatureNodes
                         ? static_cast<int>(std::sqrt(extent * extent - square(a)))
                         : 0;
      for (int b = -up; b <= up; ++b) {
        payoff_.clock(0)[filled_] = time;
        payoff_.normal(0)[filled_] = a * step_;
        if (r > 1) payoff_.normal(1)[filled_] = b * step_;
        payoff_.log_weight()[filled_] = log_cell - 0.5 * square(step_) * (square(a) + square(b));
        if (++filled_ == kBatch) flush();
      }
    }
    return true;
  }

  void flush() {
    payoff_.build();
    auto total = totals_.begin();
    const auto add = [&](const double* values) {
      *total = std::accumulate(values, values + filled_, *total);
      ++total;
    };
    add(payoff_.value());
    for (const auto& [asset, terms] : spots_) {
      payoff_.derivatives(asset, terms.strike_share, derivatives_);
      for (std::size_t row = 0; row < 3; ++row) add(derivatives_.row(row));
    }
    nodes_ += filled_;
    filled_ = 0;
  }

  const SignedSum& sum_;
  const Spots& spots_;
  Vector totals_;
  Panel derivatives_{3, kBatch};
  const Conditioning& given_;
  ConditionalValue payoff_;
  double step_;
  double log_cutoff_;
  std::size_t filled_ = 0;
  double nodes_ = 0.0;
};

/// The rule's step in log T where the drift or the noise carries the proxy across its strike, over
/// the width of that crossing. The value given the clock turns there, and is smooth elsewhere.
double first_step_at_crossing(const SignedSum& sum, const Conditioning& given) {
  if (given.clocks.empty()) return 0.0;
  const LevyProcess& process = *sum.law->given_clock();
  const Vector shares(given.mode.shares.row(0), given.mode.shares.row(1));
  const Direction along = process.along(shares.data(), process.covariance.times(shares).data());
  const double gap = sum.proxy_log_strike(given.mode.shares) - along.drift * sum.law->grid.times[0];
  const double sharpness = std::sqrt(std::max(std::abs(along.linear * gap) / along.quadratic, 1.0));
  const ClockIncrement& clock = *given.clocks[0];
  const double left =
      std::log(clock.increment(clock.mode()) * along.quadratic * square(sharpness / gap));
  // The squeeze widens the steps in proportion to the distance left of the peak.
  return kFirstClockStep * sharpness *
         (clock.width() + (clock.width() > kWideClock ? std::max(left, 0.0) : 0.0));
}

/// An indicator, or a density, turns within a few units of log T, which nodes on such a clock can
/// all miss.
bool has_diffuse_clock(const Law& law) {
  const Clock& clock = *law.given_clock()->clock;
  if (!clock.density(1.0)) return false;
  const ClockIncrement time(clock, law.grid.times[0], 0.0);
  return time.log_density(time.mode()) - time.log_density(time.mode() - kDiffuseDistance) <
         kDiffuseFall;
}

bool is_small_basket(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  const SignedSum* sum = valuation.sum();
  if (sum == nullptr || sum->law->given_clock() == nullptr || sum->has_shorts() ||
      sum->row_share > 0.0 || sum->law->grid.steps() > 1 || on.held.size() > kMostCubatureAssets ||
      on.assets() > kMostRotatedAssets)
    return false;
  return sum->shape == Shape::vanilla || !has_diffuse_clock(*sum->law);
}

/// The derivatives of the kind that is computed, on ever finer rules.
class RuleDerivatives {
 public:
  RuleDerivatives(const SignedSum& sum, const Mode& mode, const Spots& spots)
      : refinements_(3 * spots.size(), Refinement(true)) {
    for (const auto& [asset, terms] : spots) {
      const double variance =
          sum.law->process->marginal(asset, sum.law->grid.times[0], 0.0).curvature;
      const double rate =
          std::abs(mode.tilt(0, asset)) + mode.shares(0, asset) / std::sqrt(variance);
      scales_.insert(scales_.end(), {rate, square(rate), square(rate) * variance});
    }
  }

  /// Whether they are now within the tolerance, where one near 0 is judged against the size that
  /// its kind has. `left_out` bounds what the rule leaves out of the value.
  bool add(const Rule& rule, double left_out, double tolerance) {
    bool are_within = true;
    found.clear();
    for (std::size_t k = 0; k < scales_.size(); ++k) {
      Bounded next = rule[1 + k];
      next.error += left_out * std::max(scales_[k], std::abs(next.value / rule[0].value));
      next = found.emplace_back(refinements_[k].add(next, kAnalyticGain));
      const double size = std::max(std::abs(next.value), scales_[k] * rule[0].value);
      are_within = are_within && next.error <= kDerivativeSlack * tolerance * size;
    }
    return are_within;
  }

  std::vector<Bounded> found;

 private:
  Vector scales_;
  std::vector<Refinement> refinements_;
};

/// As Route::derivatives lists them, for the sum's own kind.
std::vector<Bounded> with_parity(const SignedSum& sum, const Spots& spots, const Bounded& value,
                                 const std::vector<Bounded>& of_cheaper) {
  const double sign = sum.cheaper_side() == sum.kind ? 1.0 : sum.parity_sign();
  std::vector<Bounded> all{value};
  for (std::size_t k = 0; k < of_cheaper.size(); k += 3) {
    const auto& [asset, terms] = spots[k / 3];
    all.insert(all.end(),
               {of_cheaper[k].times(sign) + terms.offset_slope, of_cheaper[k + 1].times(sign),
                of_cheaper[k + 2].times(sign / sum.law->given_clock()->covariance(asset, asset))});
  }
  for (Bounded& entry : all) entry = entry.times_exp(sum.log_unit());
  return all;
}

std::vector<Bounded> by_cubature(const Valuation& valuation, double tolerance,
                                 bool with_derivatives) {
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  const SignedSum& sum = *valuation.sum();
  const SignedSum cheaper = sum.as(sum.cheaper_side());
  const std::vector<Mode> modes = find_modes(cheaper, 0).centres;
  const double log_bound = modes.front().log_bound;
  // A direction towards one of several modes would meet the others at a sharp edge.
  Mode mode = modes.size() == 1 ? modes.front() : mode_with(cheaper, cheaper.forward_shares());
  mode.log_bound = log_bound;
  const Conditioning conditioning(cheaper, mode);
  Bounded best{0.0, 0.0, kInfinity};
  if (!conditioning.is_usable) return {best};
  Spots spots;
  // Where two roots meet, a second derivative is singular.
  if (with_derivatives && !conditioning.has_mixed_signs && !has_diffuse_clock(*sum.law)) {
    for (const std::size_t asset : valuation.on.held)
      spots.emplace_back(asset, SpotTerms(valuation, asset, cheaper.kind));
  }
  RuleDerivatives derivatives(cheaper, mode, spots);
  bool has_derivatives = false;
  int rules_left = spots.empty() ? 0 : kMostDerivativeRules;
  Refinement refinement;
  double log_guess = log_bound - 1.0;  // a price is seldom within a third of its bound
  double log_share = std::log(tolerance) - kCutoffDepth;
  double scale = 1.0;
  const double first_step = first_step_at_crossing(cheaper, conditioning);
  for (int level = 0; level < kMostRules; ++level) {
    const Rule rule(cheaper, conditioning, spots, scale, log_share + log_guess + std::log(scale));
    if (rule.nodes() >= kMostCubatureNodes) break;
    Bounded value = rule[0];
    const double left_out = kTermsLeftOut * std::exp(log_share + log_guess - value.log_unit);
    value.error += left_out;
    log_guess = lowered_guess(log_guess, value);
    const bool is_smooth = !conditioning.has_mixed_signs && first_step * scale < kResolvingStep;
    value = refinement.add(value, is_smooth ? kAnalyticGain : kKinkGain);
    if (cheaper.kind != sum.kind) value = value.times(sum.parity_sign()) + sum.parity_offset();
    if (value.value > 0.0 && value.rel_error() < best.rel_error()) best = value;
    has_derivatives = derivatives.add(rule, left_out, tolerance) && is_smooth;
    if (best.rel_error() <= tolerance && (has_derivatives || rules_left-- <= 0)) break;
    if (rule.nodes() > kLastRuleShare * kMostCubatureNodes) break;
    scale *= kStepRatio;
    log_share -= kCutoffStep;
  }
  return with_parity(sum, spots, best,
                     has_derivatives ? derivatives.found : std::vector<Bounded>());
}

}  // namespace

extern constexpr Route kCubature{
    "cubature", Method::automatic, is_small_basket,
    [](const Valuation& valuation, double tolerance) {
      return by_cubature(valuation, tolerance, false).front();
    },
    nullptr,
    // Every model on a clock has a sigma.
    [](const Valuation& valuation, double tolerance, bool /*with_variance*/) {
      return by_cubature(valuation, tolerance, true);
    }};

}  // namespace fartail::detail
