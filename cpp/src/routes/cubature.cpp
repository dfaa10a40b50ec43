// A small basket on one date, by ever finer rules.
#include "routes/cubature_rule.hpp"
#include "routes/strike_interpolation.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kMostCubatureAssets = 3;
// Each rule about doubles the digits of the last.
constexpr double kStepRatio = 0.7;
constexpr int kMostRules = 24;
// Past this share of the most nodes, the next rule would not fit.
constexpr double kLastRuleShare = 0.3;
// A node is left out if its term is below the tolerance by this much in logs, and by the second
// number more in each finer rule. All such nodes together are taken to add this many such terms.
constexpr double kCutoffDepth = 6.0;
constexpr double kCutoffStep = 0.3;
constexpr double kTermsLeftOut = 30.0;
// The most that a gap between rules is believed to shrink at a time. Two roots that meet make a
// kink, and the rules then converge so erratically that three can agree to a third of their error.
constexpr double kAnalyticGain = 30.0;
constexpr double kKinkGain = 0.33;
// With steps longer than this many widths of a crossing, a rule has not begun to converge.
constexpr double kResolvingStep = 1.0;
// Derivatives aim at this many times the tolerance, and get so many more rules than the price.
constexpr double kDerivativeSlack = 3.0;
constexpr int kMostDerivativeRules = 4;
// Beyond this many deviations, the time value could drown in an interpolated price's error.
constexpr double kDeepInTheMoney = 1.5;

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
  bool add(const CubatureRule& rule, double left_out, double tolerance) {
    bool are_within = true;
    found.clear();
    for (std::size_t k = 0; k < scales_.size(); ++k) {
      Bounded next = rule.sums[1 + k];
      next.error += left_out * std::max(scales_[k], std::abs(next.value / rule.sums[0].value));
      next = found.emplace_back(refinements_[k].add(next, kAnalyticGain));
      const double size = std::max(std::abs(next.value), scales_[k] * rule.sums[0].value);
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
    const CubatureRule rule =
        cubature_rule(cheaper, conditioning, spots, scale, log_share + log_guess + std::log(scale));
    if (rule.nodes >= kMostCubatureNodes) break;
    Bounded value = rule.sums[0];
    const double left_out = kTermsLeftOut * std::exp(log_share + log_guess - value.log_unit);
    value.error += left_out;
    log_guess = lowered_guess(log_guess, value);
    const bool is_smooth = !conditioning.has_mixed_signs && first_step * scale < kResolvingStep;
    value = refinement.add(value, is_smooth ? kAnalyticGain : kKinkGain);
    if (cheaper.kind != sum.kind) value = value.times(sum.parity_sign()) + sum.parity_offset();
    if (value.value > 0.0 && value.rel_error() < best.rel_error()) best = value;
    has_derivatives = derivatives.add(rule, left_out, tolerance) && is_smooth;
    if (best.rel_error() <= tolerance && (has_derivatives || rules_left-- <= 0)) break;
    if (rule.nodes > kLastRuleShare * kMostCubatureNodes) break;
    scale *= kStepRatio;
    log_share -= kCutoffStep;
  }
  return with_parity(sum, spots, best,
                     has_derivatives ? derivatives.found : std::vector<Bounded>());
}

/// A short clock often stays near 0, which leaves the basket at its drift and a kink in the price.
double log_basket_at_rest(const SignedSum& sum) {
  const LevyProcess& process = *sum.law->given_clock();
  const double t = sum.law->grid.times[0];
  if (process.clock->at(0.0).curvature < t) return kInfinity;
  double log_total = -kInfinity;
  for (std::size_t i = 0; i < process.assets(); ++i)
    log_total = log_add(log_total, sum.log_terms(0, i) + process.drift[i] * t);
  return log_total;
}

// Deep in the money it is the other kind that is interpolated, so that a price keeps its time value
// and a chance stays below 1.
std::vector<Bounded> cubature_across_strikes(const Valuation& valuation, const Vector& log_strikes,
                                             double tolerance) {
  const SignedSum& sum = *valuation.sum();
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  const auto at = [&sum](Kind kind, double log_strike) {
    SignedSum moved = sum.as(kind);
    moved.log_strike = log_strike;
    return moved;
  };
  const auto alone = [&](Kind kind, double log_strike, double aim) {
    Valuation moved = valuation;
    moved.gated = GatedSum{at(kind, log_strike)};
    return by_cubature(moved, aim, false).front();
  };
  const double deviation = std::sqrt(sum.law->log_mgf(sum.forward_shares())->at(0.0).curvature);
  const double log_forward = sum.log_forward();
  std::vector<Bounded> found(log_strikes.size());
  for (const Kind kind : {Kind::put, Kind::call}) {
    std::vector<std::size_t> places;
    Vector logs;
    for (std::size_t k = 0; k < found.size(); ++k) {
      const double depth = sign_of(sum.kind) * (log_forward - log_strikes[k]);
      if ((depth > kDeepInTheMoney * deviation) == (kind == sum.kind)) continue;
      places.push_back(k);
      logs.push_back(log_strikes[k]);
    }
    const std::vector<Bounded> values =
        across_strikes([&](double log_strike, double aim) { return alone(kind, log_strike, aim); },
                       logs, log_basket_at_rest(sum), tolerance);
    for (std::size_t k = 0; k < places.size(); ++k) {
      Bounded& value = found[places[k]] = values[k];
      if (kind == sum.kind) continue;
      const SignedSum own = at(sum.kind, logs[k]);
      value = value.times(own.parity_sign()) + own.parity_offset().times_exp(own.log_unit());
      if (!(value.rel_error() <= tolerance)) value = alone(sum.kind, logs[k], tolerance);
    }
  }
  return found;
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
    },
    1, cubature_across_strikes};

}  // namespace fartail::detail
