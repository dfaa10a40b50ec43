// Ever finer rules, until their gaps bound the error within the tolerance.
#include "routes/cubature_rule.hpp"

namespace fartail::detail {
namespace {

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

}  // namespace

std::vector<Bounded> by_finer_rules(const SignedSum& sum, const Conditioning& conditioning,
                                    const Smoothness& smoothness, const Spots& spots,
                                    double tolerance) {
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  const SignedSum cheaper = sum.as(conditioning.kind);
  Bounded best{0.0, 0.0, kInfinity};
  RuleDerivatives derivatives(cheaper, conditioning.mode, spots);
  bool has_derivatives = false;
  int rules_left = spots.empty() ? 0 : kMostDerivativeRules;
  Refinement refinement;
  double log_guess =
      conditioning.mode.log_bound - 1.0;  // a price is seldom within a third of its bound
  double log_share = std::log(tolerance) - kCutoffDepth;
  double scale = 1.0;
  for (int level = 0; level < kMostRules; ++level) {
    const CubatureRule rule = cubature_rule(cheaper, conditioning, smoothness.sharpness, spots,
                                            scale, log_share + log_guess + std::log(scale));
    if (rule.nodes >= kMostCubatureNodes) break;
    Bounded value = rule.sums[0];
    const double left_out = kTermsLeftOut * std::exp(log_share + log_guess - value.log_unit);
    value.error += left_out;
    log_guess = lowered_guess(log_guess, value);
    const bool is_smooth = !smoothness.has_kinks && smoothness.first_step * scale < kResolvingStep;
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

}  // namespace fartail::detail
