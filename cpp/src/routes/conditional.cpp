// Conditional Monte Carlo on scrambled Sobol points, with the geometric proxy as control variate.
// It declines where one direction would miss a way for the claim to pay.
#include "numerics/cholesky.hpp"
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

SharedConditioning for_gate(const Valuation& valuation, const SignedSum& sum,
                            const GatedSum::Gate& gate) {
  const std::size_t steps = valuation.on.steps();
  // Going to the level and back is not along any one direction.
  if (gate.must_pass && (gate.side != sum.kind || gate.rows < steps)) return nullptr;
  const std::optional<SignedSum> end =
      valuation.trade.claim->events(valuation.on, valuation.strike).front().sum;
  std::vector<Mode> modes = end ? find_modes(*end) : std::vector<Mode>();
  if (modes.size() != 1) return nullptr;
  Matrix shares(steps, valuation.on.assets());
  std::copy_n(modes[0].shares.data(), shares.cols(), shares.row(steps - 1));
  modes[0].shares = std::move(shares);
  SharedConditioning given = along(sum, modes[0]);
  return given && !given->has_mixed_signs ? given : nullptr;
}

SharedConditioning for_sum(const SignedSum& sum) {
  if (sum.cheaper_side() == Kind::call) {
    const SignedSum call = sum.as(Kind::call);
    const std::vector<Mode> modes = find_modes(call);
    if (auto direct = modes.size() == 1 ? along(call, modes[0]) : nullptr) return direct;
    if (sum.kind == Kind::call && modes[0].log_bound < std::log(kLeastCallByParity)) return nullptr;
  }
  const SignedSum put = sum.as(Kind::put);  // which is always safe
  return along(put, first_mode(put));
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
    const Bounded mean = invert(*sum.law->log_mgf(mode.shares), conditioning->kind, sum.shape,
                                sum.proxy_log_strike(mode.shares), 0.1 * kProxyTolerance)[kValue];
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
  const auto& [sum, gate, is_homogeneous] =
      *valuation.gated;  // NOLINT(bugprone-unchecked-optional-access)
  const SharedConditioning given = gate ? for_gate(valuation, sum, *gate) : for_sum(sum);
  if (!given) return nullptr;
  return [given](const Trade& trade, const Strikes& strikes) {
    return conditional_sampler(trade, strikes.front(), given);
  };
}

}  // namespace

extern constexpr Route kConditional{"conditional", Method::automatic, is_long_sum_on_clock, nullptr,
                                    plan_conditioning};

}  // namespace fartail::detail
