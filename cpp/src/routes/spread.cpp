// Conditional Monte Carlo for a sum with shorts, around each of its modes and along its ridges.
#include "routes/conditional_sampler.hpp"
#include "routes/path_sampler.hpp"
#include "sums/region_control.hpp"
#include "sums/signed_direction.hpp"
#include "sums/tilted_lines.hpp"

namespace fartail::detail {
namespace {

// Each adds a density to every line.
constexpr std::size_t kSpreadRidgePoints = 32;
// Above this variance of its log, an asset that is received has heavy weights of its own.
constexpr double kHeavyAssetVariance = 0.25;
// Within this rate function of the mean, the normals need no shift, and a control takes its place.
constexpr double kControlledSpreadRate = 2.0;

/// What a plan keeps. It does not depend on which side the strike is on, since a small move can
/// take what is left of that across 0.
struct SpreadDesign {
  std::shared_ptr<const Law> law;
  Conditioning given;
  std::vector<LineTilt> tilts;
  /// Whether the opposite kind is drawn.
  bool by_parity;
  bool has_control;
  /// The log of the samples' unit, and the most of it that is not known.
  double log_unit;
  double share_at_stake;
  std::vector<RarePart> rare_parts;
};

/// Makes each heavy asset that is received a numeraire.
void add_numeraires(const SignedSum& sum, std::vector<LineTilt>& tilts) {
  const LevyProcess& process = *sum.law->given_clock();
  const std::size_t first = tilts.size();
  for (std::size_t i = 0; i < process.assets() && sum.shape == Shape::vanilla; ++i) {
    const double variance = process.marginal(i, sum.law->grid.times.back(), 1.0).curvature;
    if (!sum.receives(i) || (variance < kHeavyAssetVariance &&
                             process.domain(process.along_asset(i)).high > kLeastMoment))
      continue;
    Matrix tilt(sum.log_terms.rows(), process.assets());
    for (std::size_t k = 0; k < tilt.rows(); ++k) tilt(k, i) = 1.0;
    tilts.push_back({0.0, tilt, clock_tilts(*sum.law, tilt)});
  }
  for (std::size_t c = first; c < tilts.size(); ++c)
    tilts[c].log_weight = std::log(kDefensiveShare / (tilts.size() - first));
}

double rate_function_at(const Mode& mode) {
  const std::size_t d = mode.path.cols();
  const double* path = mode.path.data();
  const double* tilt = mode.tilt.data();
  return kernels().dot(mode.path.size(), tilt, path) -
         kernels().dot(mode.path.size() - d, tilt + d, path) - mode.log_mgf;
}

SpreadDesign design_for(const SignedSum& sum, const SignedSum& cheaper, const SumWays& ways) {
  std::vector<LineTilt> tilts;
  for (std::size_t k = 0; k < ways.centres.size(); ++k) {
    const Matrix& tilt = ways.centres[k].tilt;
    tilts.push_back({ways.log_weights[k], tilt, clock_tilts(*sum.law, tilt)});
  }
  add_numeraires(cheaper, tilts);
  const Mode& best = ways.centres.front();
  const bool has_control = tilts.size() == 1 && sum.shape == Shape::vanilla &&
                           rate_function_at(best) < kControlledSpreadRate;
  if (has_control) tilts[0].tilt = Matrix(best.tilt.rows(), best.tilt.cols());
  const bool by_parity = cheaper.kind != sum.kind;
  const double log_unit =
      std::max(best.log_bound, by_parity ? sum.parity_offset().log_size() : -kInfinity);
  const double share = std::max(std::exp(best.log_bound - log_unit), kLeastParityShare);
  std::vector<RarePart> parts = ways.rare_parts;
  for (RarePart& part : parts) part.share *= share;
  return {sum.law,
          Conditioning(cheaper, best, mean_direction(cheaper, ways)),
          std::move(tilts),
          by_parity,
          has_control,
          log_unit,
          share,
          std::move(parts)};
}

std::vector<LineTilt> tilts_on(const Law& law, const SpreadDesign& design) {
  std::vector<LineTilt> tilts = design.tilts;
  for (LineTilt& tilt : tilts)
    tilt.clock_tilts = moved_clock_tilts(std::move(tilt.clock_tilts), *design.law, law);
  return tilts;
}

/// A sample is `constant` plus `sign` times a line's value.
struct SpreadEstimator {
  SpreadEstimator(const SignedSum& own, const SpreadDesign& design)
      : sum(own.as(design.by_parity ? opposite(own.kind) : own.kind)),
        given(design.given.serves(*own.law) ? design.given : design.given.moved_to(own.law)),
        lines(sum, given, tilts_on(*own.law, design)),
        log_unit(design.log_unit),
        sign(design.by_parity ? own.parity_sign() : 1.0),
        constant(design.by_parity ? own.parity_offset().in_units(log_unit).value : 0.0) {}

  SignedSum sum;
  Conditioning given;
  TiltedLines lines;
  double log_unit;
  double sign;
  double constant;
};

Sampler spread_sampler(const Trade& trade, std::size_t strike, const SpreadDesign& design) {
  const auto estimator =
      std::make_shared<const SpreadEstimator>(*Valuation(trade, strike).sum(), design);
  const Conditioning& given = estimator->given;
  Sampler sampler = sampler_on_lines(trade);
  sampler.unseen_distance =
      design.share_at_stake * (design.has_control ? kUnseenWithControls : 1.0);
  sampler.rare_parts = design.rare_parts;
  // The work of the roots, and of each step's clock, matrix product and densities.
  sampler.cost =
      20.0 +
      given.steps() *
          (5.0 + given.assets() * (6.0 + (given.factors() + 4.0 * design.tilts.size()) / 75.0));
  sampler.make_worker = [estimator, has_control = design.has_control] {
    std::optional<RegionControl> control;
    if (has_control) control.emplace(estimator->sum);
    return [estimator, control, payoff = ConditionalValue(estimator->sum, estimator->given),
            scratch = estimator->lines.scratch()](const Block& block, Tally* out) mutable {
      std::fill_n(payoff.log_weight(), kBatch, -estimator->log_unit);
      estimator->lines.draw(quasi_random_points(block), payoff, scratch);
      double* samples = scratch.row(0);
      std::fill_n(samples, kBatch, estimator->constant);
      kernels().add_scaled(kBatch, estimator->sign, payoff.value(), samples);
      if (control) control->add(payoff, -estimator->sign, samples);
      *out = tally_in_unit(kBatch, samples, estimator->log_unit);
    };
  };
  return sampler;
}

bool is_spread_on_clock(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  return valuation.sum() != nullptr && valuation.sum()->has_shorts() &&
         on.law->given_clock() != nullptr && on.log_forwards.size() <= kMostConditionedTerms;
}

Plan plan_spread(const Valuation& valuation, const Aim& /*aim*/) {
  const SignedSum& sum = *valuation.sum();
  const SignedSum cheaper = sum.as(sum.cheaper_side());
  SumWays ways = find_modes(cheaper, kSpreadRidgePoints);
  const auto design = std::make_shared<const SpreadDesign>(design_for(sum, cheaper, ways));
  const std::size_t strike = valuation.strike;
  Plan plan{{strike}};
  plan.sampler = [strike, design](const Trade& of) { return spread_sampler(of, strike, *design); };
  if (design->by_parity) ways = SumWays::only(mode_with(sum, sum.forward_shares()));
  plan.moments = [&trade = valuation.trade, strike, tilts = sum_tilts(sum, ways)] {
    return pilot_moments(trade, {strike}, tilts);
  };
  return plan;
}

}  // namespace

extern constexpr Route kSpread{"conditional", Method::automatic, is_spread_on_clock, nullptr,
                               plan_spread};

}  // namespace fartail::detail
