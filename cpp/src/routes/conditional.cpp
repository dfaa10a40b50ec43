// Conditional Monte Carlo along the direction of the optimal tilt. It declines where one direction
// would miss a way for the claim to pay.
#include "payoffs/event_tilts.hpp"
#include "routes/conditional_sampler.hpp"
#include "routes/path_sampler.hpp"

namespace fartail::detail {
namespace {

// A call's weights have a light tail below this curvature. Their variance is infinite from 1/2 on.
constexpr double kMostCurvature = 0.2;
// A call below this share of its strike must not be the difference of two large numbers.
constexpr double kLeastCallByParity = 0.01;
// Strikes share paths while their bounds lie within this much of each other, in logs. The clock's
// tilt and the direction of the farthest then suit them all.
constexpr double kSharedDepth = 3.0;
constexpr std::size_t kMostConditionedStrikes = 64;
// A first round here costs as much as several thousand tilted paths, and more for each strike. With
// this many terms times strikes, at this tolerance or looser, and with a bound above this log, the
// control route is done sooner.
constexpr std::size_t kLongSumTerms = 400;
constexpr double kLooseTolerance = 5e-4;
constexpr double kNearLogBound = -5.0;
// A part of the value above the first share, in which samples fall with less than the second
// chance, would take millions of them to see. Tilts towards it are then quicker.
constexpr double kNegligiblePart = 1e-3;
constexpr double kLeastPartChance = 3e-5;

using SharedConditioning = std::shared_ptr<const Conditioning>;

/// The conditioning along a mode, if untilted residual normals and the mode's clock suit the sum.
SharedConditioning along(const SignedSum& sum, Mode mode) {
  const auto given = std::make_shared<const Conditioning>(sum, std::move(mode));
  const LevyProcess& process = *sum.law->given_clock();
  bool suits = given->is_usable;
  for (std::size_t i = 0; i < process.assets() && sum.kind == Kind::call; ++i) {
    const bool has_moments = process.domain(process.along_asset(i)).high > kLeastMoment;
    suits = suits && given->curvature < kMostCurvature &&
            (has_moments || !(given->coefficients(0, i) > 0.0));
  }
  return suits ? given : nullptr;
}

/// A conditioning, and what its samples will seldom show.
struct Line {
  SharedConditioning given;
  std::vector<RarePart> rare_parts = {};
};

/// The chance of lying as far out as a point of this log likelihood ratio, for a normal law.
double chance_at(double divergence) {
  return std::exp(log_normal_tail(std::sqrt(2.0 * std::max(divergence, 0.0))));
}

bool is_within_sight(const Line& line) {
  const auto is_hidden = [](const RarePart& part) {
    return part.share > kNegligiblePart && part.chance < kLeastPartChance;
  };
  return line.given && std::none_of(line.rare_parts.begin(), line.rare_parts.end(), is_hidden);
}

Line for_sum(const SignedSum& sum) {
  std::vector<RarePart> parts;
  if (sum.cheaper_side() == Kind::call) {
    SignedSum call = sum.as(Kind::call);
    const SumWays ways = find_modes(call, 0);
    const double log_call = ways.centres[0].log_bound;
    const double log_value =
        sum.kind == Kind::call ? log_call : std::max(log_call, sum.parity_offset().log_size());
    if (ways.modes == 1) {
      Line direct{along(call, ways.centres[0]), ways.rare_parts};
      for (RarePart& part : direct.rare_parts) part.share *= std::exp(log_call - log_value);
      if (is_within_sight(direct)) return direct;
    }
    if (sum.kind == Kind::call && log_call < std::log(kLeastCallByParity)) return {};
    // The put has one mode, but its samples meet the call's no more often than those happen.
    call.shape = Shape::indicator;
    for (const Mode& mode : ways.centres) {
      parts.push_back({std::exp(mode.log_bound - log_value),
                       chance_at(-mode_with(call, mode.shares).log_bound)});
    }
  }
  const SignedSum put = sum.as(Kind::put);
  return {along(put, first_mode(put)), parts};
}

bool is_long_sum_on_clock(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  return valuation.sum() != nullptr && valuation.sum()->row_share == 0.0 &&
         !valuation.sum()->has_shorts() && on.law->given_clock() != nullptr &&
         on.log_forwards.size() <= kMostConditionedTerms;
}

/// Keeps the first strikes that can share paths, and returns the one farthest from the money.
std::size_t keep_alike(const Valuation& valuation, Strikes& strikes) {
  if (strikes.size() == 1) return strikes.front();
  const Kind side = valuation.sum()->cheaper_side();
  const Matrix shares = valuation.sum()->forward_shares();
  Vector bounds;
  for (const std::size_t strike : strikes) {
    const SignedSum sum = *Valuation(valuation.trade, strike).sum();
    if (sum.cheaper_side() != side) break;
    const double bound = mode_with(sum.as(side), shares).log_bound;
    const auto is_near = [bound](double other) { return std::abs(other - bound) < kSharedDepth; };
    if (!std::all_of(bounds.begin(), bounds.end(), is_near)) break;
    bounds.push_back(bound);
  }
  strikes.resize(bounds.size());
  return strikes[std::min_element(bounds.begin(), bounds.end()) - bounds.begin()];
}

bool is_quicker_by_paths(const Valuation& valuation, const Aim& aim) {
  const SignedSum& sum = *valuation.sum();
  return !aim.for_greeks && valuation.on.signs.empty() && valuation.on.held.size() > 1 &&
         sum.log_terms.rows() > 1 && sum.log_terms.size() * aim.strikes.size() >= kLongSumTerms &&
         aim.tolerance >= kLooseTolerance &&
         mode_with(sum, sum.forward_shares()).log_bound > kNearLogBound;
}

Plan plan_conditioning(const Valuation& valuation, const Aim& aim) {
  const Trade& trade = valuation.trade;
  if (is_quicker_by_paths(valuation, aim)) return {};
  Strikes strikes = aim.strikes;
  const std::size_t farthest = keep_alike(valuation, strikes);
  const Line line = for_sum(*Valuation(trade, farthest).sum());
  if (!is_within_sight(line)) {
    if (farthest == strikes.front()) return {};
    strikes.resize(strikes.size() / 2);
    return plan_conditioning(valuation, {strikes, aim.tolerance, aim.for_greeks});
  }
  const auto sampler_for = [line, strikes](const Trade& of, bool with_derivatives) {
    Sampler sampler = conditional_sampler(of, strikes, line.given, with_derivatives);
    sampler.rare_parts = line.rare_parts;
    return sampler;
  };
  Plan plan{strikes};
  plan.sampler = [sampler_for](const Trade& of) { return sampler_for(of, false); };
  if (!line.given->has_mixed_signs || valuation.sum()->shape == Shape::vanilla)
    plan.with_derivatives = [sampler_for, &trade] { return sampler_for(trade, true); };
  plan.moments = [&trade, strikes, farthest] {
    return pilot_moments(trade, strikes, tilts_for(trade, farthest));
  };
  return plan;
}

}  // namespace

extern constexpr Route kConditional{
    "conditional",     Method::automatic, is_long_sum_on_clock,   nullptr,
    plan_conditioning, nullptr,           kMostConditionedStrikes};

}  // namespace fartail::detail
