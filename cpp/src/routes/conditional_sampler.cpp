#include "routes/conditional_sampler.hpp"

#include "engine/controls.hpp"
#include "numerics/checks.hpp"
#include "sums/conditional_value.hpp"

namespace fartail::detail {
namespace {

// The pilot that fits the two multiples.
constexpr std::size_t kControlPilotBlocks = 4;
constexpr std::uint64_t kControlPilotSeed = 0x636f6e74726f6c;
// A pilot that met few large values could ask for absurd multiples of the two controls.
constexpr Interval kProxyMultiples{0.0, 3.0};
constexpr Interval kDispersionMultiples{-5.0, 5.0};
// The proxy is a control only if the error of its mean is below any that simulation can reach.
constexpr double kProxyTolerance = 1e-7;

/// A sample is constant + sign (value - the controls times the proxy and the dispersion), in units
/// of exp(log_unit) times the sum's own.
struct StrikeTerms {
  double log_strike;
  double log_unit;
  double constant = 0.0;
  std::array<double, 2> controls = {};
};

class Estimator {
 public:
  Estimator(const Trade& trade, const Strikes& indices, std::shared_ptr<const Conditioning> given)
      : sum(*Valuation(trade, indices.front()).sum()),
        conditioning(std::move(given)),
        sign(conditioning->kind == sum.kind ? 1.0 : sum.parity_sign()) {
    const Matrix& shares = conditioning->mode.shares;
    const auto form = sum.law->log_mgf(shares);
    Vector log_strikes;
    for (const std::size_t index : indices) {
      const SignedSum own = *Valuation(trade, index).sum();
      log_strikes.push_back(own.proxy_log_strike(shares));
      const double log_bound =
          form->optimum(conditioning->kind, sum.shape, log_strikes.back()).log_bound;
      const Bounded offset = conditioning->kind == sum.kind ? Bounded{} : own.parity_offset();
      const double log_unit = std::max(log_bound, offset.log_size());
      strikes.push_back({own.log_strike, log_unit, offset.in_units(log_unit).value});
      share_at_stake = std::max(share_at_stake, std::exp(log_bound - log_unit));
    }
    fit_controls(
        Transform{*form, sum.shape, 0.1 * kProxyTolerance}.invert(conditioning->kind, log_strikes));
  }

  /// Draws a block, and calls use(strike) with `payoff` at each strike in turn.
  template <class Use>
  void draw(const Block& block, ConditionalValue& payoff, const Use& use) const {
    const SobolPoints points = quasi_random_points(block);
    std::fill_n(payoff.log_weight(), kBatch, -strikes.front().log_unit);
    for (std::size_t k = 0; k < conditioning->clocks.size(); ++k) {
      points.coordinate(conditioning->clock_dimension(k), payoff.clock(k));
      conditioning->clocks[k]->draw(kBatch, payoff.clock(k), payoff.clock(k), payoff.log_weight());
    }
    payoff.draw_normals(points);
    payoff.build();
    for (std::size_t k = 0; k < strikes.size(); ++k) {
      if (k > 0) {
        payoff.move_strike(strikes[k].log_strike - strikes[k - 1].log_strike,
                           strikes[k - 1].log_unit - strikes[k].log_unit);
      }
      use(k);
    }
  }

  /// The log of the unit of a strike's samples.
  double log_scale(std::size_t k) const {
    return strikes[k].log_unit + (sum.shape == Shape::vanilla ? strikes[k].log_strike : 0.0);
  }

  SignedSum sum;
  std::shared_ptr<const Conditioning> conditioning;
  double sign;
  std::vector<StrikeTerms> strikes;
  /// By asset, if derivatives are wanted.
  std::vector<SpotTerms> deltas;
  double share_at_stake = kLeastParityShare;

 private:
  void fit_controls(const std::vector<Bounded>& means) {
    constexpr std::size_t kCount = kControlPilotBlocks * kBatch;
    ConditionalValue payoff(sum, *conditioning);
    Panel series(3 * strikes.size(), kCount);
    for (std::size_t block = 0; block < kControlPilotBlocks; ++block) {
      draw({kControlPilotSeed, block * kScramblings, kBatch}, payoff, [&](std::size_t k) {
        std::copy_n(payoff.value(), kBatch, series.row(3 * k) + block * kBatch);
        std::copy_n(payoff.proxy_value(), kBatch, series.row(3 * k + 1) + block * kBatch);
        std::copy_n(payoff.dispersion(), kBatch, series.row(3 * k + 2) + block * kBatch);
      });
    }
    for (std::size_t k = 0; k < strikes.size(); ++k) {
      const bool has_proxy = means[k].rel_error() < kProxyTolerance;
      StrikeTerms& terms = strikes[k];
      terms.controls = control_multiples(
          kCount, series.row(3 * k), {series.row(3 * k + 1), series.row(3 * k + 2)},
          {has_proxy ? kProxyMultiples : Interval{}, kDispersionMultiples});
      if (has_proxy)
        terms.constant += sign * terms.controls[0] * means[k].in_units(terms.log_unit).value;
    }
  }
};

class ConditionalWorker {
 public:
  explicit ConditionalWorker(std::shared_ptr<const Estimator> estimator)
      : estimator_(std::move(estimator)), payoff_(estimator_->sum, *estimator_->conditioning) {}

  void operator()(const Block& block, Tally* out) {
    const Estimator& estimator = *estimator_;
    estimator.draw(block, payoff_, [&](std::size_t k) {
      const StrikeTerms& terms = estimator.strikes[k];
      start(terms.constant, payoff_.value());
      if (!estimator.deltas.empty()) tally_derivatives(out + 1);
      kernels().add_scaled(kBatch, -estimator.sign * terms.controls[0], payoff_.proxy_value(),
                           samples_.data());
      kernels().add_scaled(kBatch, -estimator.sign * terms.controls[1], payoff_.dispersion(),
                           samples_.data());
      out[k] = tally_in_unit(kBatch, samples_.data(), estimator.log_scale(k));
    });
  }

 private:
  void start(double constant, const double* values) {
    std::fill_n(samples_.data(), kBatch, constant);
    kernels().add_scaled(kBatch, estimator_->sign, values, samples_.data());
  }

  void tally_derivatives(Tally* out) {
    for (std::size_t i = 0; i < estimator_->deltas.size(); ++i) {
      const bool is_held = estimator_->sum.log_terms(0, i) > -kInfinity;
      if (is_held) payoff_.derivatives(i, estimator_->deltas[i].strike_share, derivatives_);
      const Bounded offset =
          estimator_->deltas[i].offset_slope.in_units(estimator_->strikes[0].log_unit);
      for (std::size_t r = 0; r < 3; ++r) {
        double* row = derivatives_.row(r);
        const double constant = r == 0 ? offset.value : 0.0;
        for (std::size_t p = 0; p < kBatch; ++p)
          row[p] = is_held ? constant + estimator_->sign * row[p] : 0.0;
        *out++ = tally_in_unit(kBatch, row, estimator_->log_scale(0));
      }
    }
  }

  std::shared_ptr<const Estimator> estimator_;
  ConditionalValue payoff_;
  Buffer samples_{kBatch};
  Panel derivatives_{3, kBatch};
};

}  // namespace

Sampler sampler_on_lines(const Trade& trade) {
  Sampler sampler;
  sampler.method = "conditional";
  sampler.quasi_random = true;
  sampler.block_size = kBatch;
  sampler.log_factor = trade.log_discount;
  return sampler;
}

Sampler conditional_sampler(const Trade& trade, const Strikes& strikes,
                            std::shared_ptr<const Conditioning> conditioning,
                            bool with_derivatives) {
  const Valuation first(trade, strikes.front());
  // A small move of today's fixing or of a cash dividend can take all that was left of the strike.
  if (const auto known = first.known; known && strikes.size() == 1) {
    Sampler settled = sampler_on_lines(trade);
    settled.make_worker = [values = Vector(kBatch + kPadding, *known)] {
      return [values](const Block& /*block*/, Tally* out) {
        *out = tally_in_unit(kBatch, values.data(), 0.0);
      };
    };
    return settled;
  }
  if (first.sum() == nullptr) reject("spot lies where today's fixing changes the option");
  // The sum may be on fewer dates than the claim.
  const std::shared_ptr<const Law>& law = first.sum()->law;
  if (!conditioning->serves(*law))
    conditioning = std::make_shared<const Conditioning>(conditioning->moved_to(law));
  const auto estimator = std::make_shared<Estimator>(trade, strikes, std::move(conditioning));
  const Conditioning& given = *estimator->conditioning;
  if (with_derivatives) {
    const Valuation valuation(trade, strikes.front());
    for (std::size_t i = 0; i < given.assets(); ++i)
      estimator->deltas.emplace_back(valuation, i, given.kind);
  }
  Sampler sampler = sampler_on_lines(trade);
  sampler.outputs = strikes.size() + 3 * estimator->deltas.size();
  if (with_derivatives) sampler.hold_first_output_only();
  sampler.unseen_distance = kUnseenWithControls * estimator->share_at_stake;
  // The work of each step's clock and matrix product, and of the roots and terms of each pass.
  const double passes = with_derivatives ? 2.0 : strikes.size();
  sampler.cost =
      5.0 * passes +
      given.steps() * (5.0 + given.assets() * (2.0 + 2.0 * passes + given.factors() / 75.0));
  sampler.make_worker = [estimator] { return ConditionalWorker(estimator); };
  return sampler;
}

}  // namespace fartail::detail
