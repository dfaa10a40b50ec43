// Conditional Monte Carlo on scrambled Sobol points, with the geometric proxy as control variate.
// It declines where one direction would miss a way for the claim to pay.
#include "numerics/cholesky.hpp"
#include "payoffs/event_tilts.hpp"
#include "routes/route.hpp"
#include "sums/conditional_value.hpp"

namespace fartail::detail {
namespace {

// Longer paths would take hundreds of megabytes a thread.
constexpr std::size_t kMostTerms = 50'000;
// A call's weights have a light tail below this curvature, and if each asset has more moments than
// this. Their variance is infinite from 1/2 and 2 on.
constexpr double kMostCurvature = 0.2;
constexpr double kLeastMoment = 3.0;
// A call below this share of its strike must not be the difference of two large numbers.
constexpr double kLeastCallByParity = 0.01;
// The pilot that fits the two multiples.
constexpr std::size_t kControlPilotBlocks = 4;
constexpr std::uint64_t kControlPilotSeed = 0x636f6e74726f6c;
// This share of the squares silences a control that varies by rounding only.
constexpr double kControlRidge = 1e-14;
// A pilot that met few large values could ask for absurd multiples of the two controls.
constexpr Interval kProxyMultiples{0.0, 3.0};
constexpr Interval kDispersionMultiples{-5.0, 5.0};
// The proxy is a control only if the error of its mean is below any that simulation can reach.
constexpr double kProxyTolerance = 1e-7;
// How far from the mean a sample too rare to have been seen may lie: the controls leave little to
// change, a gate has none, and through parity only the cheaper side is at stake.
constexpr double kUnseenWithControls = 0.01;
constexpr double kUnseenWithGate = 0.2;
constexpr double kLeastParityShare = 1e-9;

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

/// The paths that pass the gate on some date, and go on to pay, beside those that head straight for
/// the end under `mode`. `log_value` bounds the value in the sum's unit.
std::vector<RarePart> detours(const SignedSum& sum, const GatedSum::Gate& gate, const Mode& mode,
                              double log_value) {
  const LevyProcess& process = *sum.law->given_clock();
  const TimeGrid& grid = sum.law->grid;
  SignedSum passage = sum.as(gate.side);
  passage.log_strike += gate.log_level;
  passage.shape = Shape::indicator;
  const TiltMixture tilts = passage_tilts(passage, {0, gate.rows}, sum.at(grid.steps() - 1));
  const Vector straight(mode.tilt.row(0), mode.tilt.row(1));
  // Kullback and Leibler's divergence from the straight tilt, per unit of time, is the gap between
  // the cumulant there and its tangent at the other tilt.
  Vector rates;
  for (const Vector& psi : tilts.parameters()) {
    const Vector product = process.covariance.times(psi);
    const double pace =
        process.clock->at(process.along(psi.data(), product.data()).driver_tilt(1.0)).slope;
    double rate = process.cumulant(straight) - process.cumulant(psi);
    for (std::size_t i = 0; i < psi.size(); ++i)
      rate += (psi[i] - straight[i]) * (process.drift[i] + pace * (process.theta[i] + product[i]));
    rates.push_back(rate);
  }
  Vector divergences(tilts.components().size());
  tilts.for_each_leg([&](std::size_t c, std::size_t start, TiltMixture::Leg leg) {
    divergences[c] += (grid.start_of(leg.end) - grid.start_of(start)) * rates[leg.row];
  });
  std::vector<RarePart> parts;
  for (std::size_t c = 0; c < divergences.size(); ++c) {
    const double share = std::exp(std::min(tilts.components()[c].log_weight - log_value, 0.0));
    // The straight paths alone take a detour at least as often as it happens, given that they pay.
    parts.push_back(
        {share,
         chance_at(gate.must_pass ? divergences[c] : std::min(divergences[c], -std::log(share)))});
  }
  return parts;
}

Line for_gate(const Valuation& valuation, const SignedSum& sum, const GatedSum::Gate& gate) {
  const std::size_t steps = valuation.on.steps();
  // Going to the level and back is not along any one direction.
  if (gate.must_pass && (gate.side != sum.kind || gate.rows < steps)) return {};
  const std::vector<Event> events = valuation.trade.claim->events(valuation.on, valuation.strike);
  const std::optional<SignedSum>& end = events.front().sum;
  // Nor is getting clear of it first.
  if (!end || (!gate.must_pass && events.size() > 1)) return {};
  SumWays ways = find_modes(*end, 0);
  if (ways.modes != 1) return {};
  Mode& mode = ways.centres[0];
  double log_value = mode.log_bound + end->log_strike - sum.log_strike;
  if (end->log_strike != sum.log_strike) {  // it is in the money by that much on getting there
    SignedSum arrival = *end;
    arrival.shape = Shape::indicator;
    const double log_gain = std::log(std::abs(std::expm1(end->log_strike - sum.log_strike)));
    log_value = log_add(log_value, mode_with(arrival, mode.shares).log_bound + log_gain);
  }
  const std::vector<RarePart> parts = detours(sum, gate, mode, log_value);
  ways.rare_parts.insert(ways.rare_parts.end(), parts.begin(), parts.end());
  Matrix shares(steps, valuation.on.assets());
  std::copy_n(mode.shares.data(), shares.cols(), shares.row(steps - 1));
  mode.shares = std::move(shares);
  const SharedConditioning given = along(sum, mode);
  return {given && !given->has_mixed_signs ? given : nullptr, ways.rare_parts};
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

/// A sample is constant + sign (value - the controls times the proxy and the dispersion), in units
/// of exp(log_unit).
struct Estimator {
  void draw(const Block& block, ConditionalValue& payoff) const {
    const SobolPoints points = quasi_random_points(block);
    const std::size_t r = conditioning->factors();
    std::fill_n(payoff.log_weight(), kBatch, -log_unit);
    std::size_t dimension = 0;
    for (std::size_t node = 0; node < conditioning->steps(); ++node) {
      if (!conditioning->clocks.empty()) {
        points.coordinate(dimension++, payoff.clock(node));
        conditioning->clocks[node]->draw(kBatch, payoff.clock(node), payoff.clock(node),
                                         payoff.log_weight());
      }
      for (std::size_t row = node * r; row < (node + 1) * r; ++row) {
        points.coordinate(dimension++, payoff.normal(row));
        kernels().normal_quantiles(kBatch, payoff.normal(row), payoff.normal(row));
      }
    }
  }

  /// The regression of the value on the two controls. Its own seed keeps the estimator unbiased.
  std::array<double, 2> best_controls(bool with_proxy) const {
    constexpr std::size_t kCount = kControlPilotBlocks * kBatch;
    ConditionalValue payoff(target, *conditioning);
    Panel series(3, kCount);
    for (std::size_t block = 0; block < kControlPilotBlocks; ++block) {
      draw({kControlPilotSeed, block * kScramblings, kBatch}, payoff);
      std::copy_n(payoff.value(), kBatch, series.row(2) + block * kBatch);
      if (with_proxy) std::copy_n(payoff.proxy_value(), kBatch, series.row(0) + block * kBatch);
      std::copy_n(payoff.dispersion(), kBatch, series.row(1) + block * kBatch);
    }
    const auto product = [&](std::size_t a, std::size_t b) {
      return kernels().dot(kCount, series.row(a), series.row(b));
    };
    const double ridge = kControlRidge * (product(0, 0) + product(2, 2));
    for (std::size_t k = 0; k < 3; ++k) {
      const double mean = kernels().summarise(kCount, series.row(k)).mean;
      for (std::size_t i = 0; i < kCount; ++i) series.row(k)[i] -= mean;
    }
    double normal[] = {product(0, 0) + ridge, product(0, 1), 0.0, product(1, 1) + ridge};
    std::array<double, 2> coefficients{product(0, 2), product(1, 2)};
    if (cholesky_upper(2, normal, 2) < 2) return {with_proxy ? 1.0 : 0.0, 0.0};
    cholesky_solve(2, normal, 2, coefficients.data());
    return {kProxyMultiples.nearest_to(coefficients[0]),
            kDispersionMultiples.nearest_to(coefficients[1])};
  }

  GatedSum target;
  SharedConditioning conditioning;
  double log_unit;
  double constant = 0.0;
  double sign = 1.0;
  std::array<double, 2> controls = {};
};

Sampler conditional_sampler(const Trade& trade, std::size_t strike,
                            const SharedConditioning& conditioning) {
  const Mode& mode = conditioning->mode;
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): the route applies
  GatedSum target = trade.claim->as_sum(trade.underlying, strike).value();
  const auto estimator =
      std::make_shared<Estimator>(Estimator{std::move(target), conditioning, mode.log_bound});
  const SignedSum& sum = estimator->target.sum;
  Sampler sampler;
  sampler.unseen_distance = estimator->target.gate ? kUnseenWithGate : kUnseenWithControls;
  if (conditioning->kind != sum.kind) {
    const Bounded offset = sum.parity_offset();
    estimator->log_unit = std::max(mode.log_bound, offset.log_size());
    estimator->constant = offset.in_units(estimator->log_unit).value;
    estimator->sign = sum.parity_sign();
    sampler.unseen_distance *=
        std::max(std::exp(mode.log_bound - estimator->log_unit), kLeastParityShare);
  }
  if (!estimator->target.gate) {
    const auto form = sum.law->log_mgf(mode.shares);
    const Bounded mean = Transform{*form, sum.shape, 0.1 * kProxyTolerance}.invert(
        conditioning->kind, {sum.proxy_log_strike(mode.shares)})[0];
    estimator->controls = estimator->best_controls(mean.rel_error() < kProxyTolerance);
    estimator->constant +=
        estimator->sign * estimator->controls[0] * mean.in_units(estimator->log_unit).value;
  }
  sampler.method = "conditional";
  sampler.quasi_random = true;
  sampler.block_size = kBatch;
  // The work of the roots, and of each step's clock, terms and matrix product.
  sampler.cost = 5.0 + conditioning->steps() *
                           (5.0 + conditioning->assets() * (4.0 + conditioning->factors() / 75.0));
  sampler.log_factor = estimator->log_unit + sum.log_unit() + trade.log_discount;
  sampler.make_worker = [estimator] {
    return [estimator, payoff = ConditionalValue(estimator->target, *estimator->conditioning),
            samples = Buffer(kBatch), zeros = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* tally) mutable {
      estimator->draw(block, payoff);
      std::fill_n(samples.data(), kBatch, estimator->constant);
      kernels().add_scaled(kBatch, estimator->sign, payoff.value(), samples.data());
      if (!estimator->target.gate) {
        const auto [proxy, dispersion] = estimator->controls;
        kernels().add_scaled(kBatch, -estimator->sign * proxy, payoff.proxy_value(),
                             samples.data());
        kernels().add_scaled(kBatch, -estimator->sign * dispersion, payoff.dispersion(),
                             samples.data());
      }
      *tally = tallier.tally(kBatch, samples.data(), zeros.data());
    };
  };
  return sampler;
}

bool is_long_sum_on_clock(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  return valuation.gated && valuation.gated->sum.row_share == 0.0 && on.signs.empty() &&
         on.law->given_clock() != nullptr && on.log_forwards.size() <= kMostTerms;
}

Plan plan_conditioning(const Valuation& valuation, double /*sigma_factor*/) {
  const auto& [sum, gate] = *valuation.gated;  // NOLINT(bugprone-unchecked-optional-access)
  const Line line = gate ? for_gate(valuation, sum, *gate) : for_sum(sum);
  if (!is_within_sight(line)) return nullptr;
  return [line](const Trade& trade, const Strikes& strikes) {
    Sampler sampler = conditional_sampler(trade, strikes.front(), line.given);
    sampler.rare_parts = line.rare_parts;
    return sampler;
  };
}

}  // namespace

extern constexpr Route kConditional{"conditional", Method::automatic, is_long_sum_on_clock, nullptr,
                                    plan_conditioning};

}  // namespace fartail::detail
