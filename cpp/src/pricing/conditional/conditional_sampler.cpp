#include "pricing/conditional/conditional_sampler.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "numerics/cholesky.hpp"
#include "pricing/conditional/conditional_payoff.hpp"
#include "pricing/tilts/linear_form.hpp"
#include "pricing/tilts/passage_tilts.hpp"

namespace fartail::detail {
namespace {

// Longer paths would take hundreds of megabytes a thread.
constexpr std::size_t kMostTerms = 50'000;
constexpr double kMostCurvature = 0.2;
constexpr std::size_t kPilotBlocks = 4;

/// Whether untilted residual normals and the mode's clock give a call a light-tailed weight.
bool suits_call(const Process& process, const Conditioning& conditioning) {
  for (std::size_t i = 0; i < process.assets(); ++i) {
    if (conditioning.aims(0, i) > 0.0 && !(process.domain(process.along_asset(i)).high > 3.0))
      return false;
  }
  return conditioning.is_usable && conditioning.curvature < kMostCurvature;
}

std::shared_ptr<const Conditioning> for_barrier(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  // Going to the barrier and back is not along any one direction.
  if (terms.knocks_in() &&
      (terms.barrier_side() != terms.kind || contract.watched_steps() < contract.steps()))
    return nullptr;
  const std::size_t last = contract.steps() - 1;
  std::vector<Mode> modes = find_modes(
      ExponentialSum::at_step(contract, last, likeliest_log_strike(contract, strike), terms.kind));
  if (modes.size() > 1) return nullptr;
  Matrix shares(contract.steps(), contract.assets());
  std::copy_n(modes[0].shares.data(), contract.assets(), shares.row(last));
  modes[0].shares = std::move(shares);
  auto result = std::make_shared<const Conditioning>(contract.process, contract.grid, modes[0],
                                                     contract.log_forwards, terms.kind);
  const bool suits =
      terms.kind == Kind::put ? result->is_usable : suits_call(contract.process, *result);
  return suits && !result->has_mixed_signs ? result : nullptr;
}

std::shared_ptr<const Conditioning> for_sum(const ExponentialSum& sum) {
  const auto along = [&](const Mode& mode, Kind kind) {
    return std::make_shared<const Conditioning>(sum.process, sum.grid, mode, sum.log_terms, kind);
  };
  if (sum.cheaper_side() == Kind::call) {
    const std::vector<Mode> modes = find_modes(sum.as(Kind::call));
    if (modes.size() == 1) {
      auto direct = along(modes[0], Kind::call);
      if (suits_call(sum.process, *direct)) return direct;
    }
    // The put is always safe, but a small call must not be the difference of two large numbers.
    if (sum.kind == Kind::call && modes[0].log_bound < std::log(0.01)) return nullptr;
  }
  auto through_put = along(first_mode(sum.as(Kind::put)), Kind::put);
  return through_put->is_usable ? through_put : nullptr;
}

/// A sample is constant + sign (value - the controls times the proxy and the dispersion), in units
/// of exp(log_unit).
struct Estimator {
  void draw(const Block& block, ConditionalPayoff& payoff) const {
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
    constexpr std::size_t kCount = kPilotBlocks * kBatch;
    ConditionalPayoff payoff(target, *conditioning);
    Panel series(3, kCount);
    for (std::size_t block = 0; block < kPilotBlocks; ++block) {
      draw({kPilotSeed, block * kScramblings, kBatch}, payoff);
      std::copy_n(payoff.value(), kBatch, series.row(2) + block * kBatch);
      if (with_proxy) std::copy_n(payoff.proxy_value(), kBatch, series.row(0) + block * kBatch);
      std::copy_n(payoff.dispersion(), kBatch, series.row(1) + block * kBatch);
    }
    const auto product = [&](std::size_t a, std::size_t b) {
      return kernels().dot(kCount, series.row(a), series.row(b));
    };
    // The ridge silences a control that varies by rounding only.
    const double ridge = 1e-14 * (product(0, 0) + product(2, 2));
    for (std::size_t k = 0; k < 3; ++k) {
      const double mean = kernels().summarise(kCount, series.row(k)).mean;
      for (std::size_t i = 0; i < kCount; ++i) series.row(k)[i] -= mean;
    }
    double normal[] = {product(0, 0) + ridge, product(0, 1), 0.0, product(1, 1) + ridge};
    std::array<double, 2> coefficients{product(0, 2), product(1, 2)};
    if (cholesky_upper(2, normal, 2) < 2) return {with_proxy ? 1.0 : 0.0, 0.0};
    cholesky_solve(2, normal, 2, coefficients.data());
    // A pilot that met few large values could ask for absurd ones.
    return {std::clamp(coefficients[0], 0.0, 3.0), std::clamp(coefficients[1], -5.0, 5.0)};
  }

  ConditionalTarget target;
  std::shared_ptr<const Conditioning> conditioning;
  double log_unit;
  double constant = 0.0;
  double sign = 1.0;
  std::array<double, 2> controls = {};
};

}  // namespace

std::shared_ptr<const Conditioning> choose_conditioning(const Contract& contract,
                                                        std::size_t strike) {
  const Style style = contract.terms.style;
  const bool applies =
      style == Style::average || style == Style::digital || style == Style::barrier;
  if (!applies || !contract.process.is_subordinated() || contract.log_forwards.size() > kMostTerms)
    return nullptr;
  const ConditionalTarget target = ConditionalTarget::of(contract, strike);
  return target.barrier ? for_barrier(contract, strike) : for_sum(target.sum);
}

Sampler conditional_sampler(const Contract& contract, std::size_t strike,
                            const std::shared_ptr<const Conditioning>& conditioning) {
  const Mode& mode = conditioning->mode;
  const auto estimator = std::make_shared<Estimator>(
      Estimator{ConditionalTarget::of(contract, strike), conditioning, mode.log_bound});
  const ExponentialSum& sum = estimator->target.sum;
  Sampler sampler;
  // A control leaves little for a rare sample to change.
  sampler.surprise = estimator->target.barrier ? 0.2 : 0.01;
  if (conditioning->kind != sum.kind) {
    const Bounded offset = sum.parity_offset();
    estimator->log_unit = std::max(mode.log_bound, offset.log_size());
    estimator->constant = offset.in_units(estimator->log_unit).value;
    estimator->sign = sum.parity_sign();
    sampler.surprise *= std::max(std::exp(mode.log_bound - estimator->log_unit), 1e-9);
  }
  if (!estimator->target.barrier) {
    const LinearForm form(sum.process, sum.grid, mode.shares);
    const Bounded mean = invert_by_parity(form.transform(), conditioning->kind, sum.shape,
                                          sum.proxy_log_strike(mode.shares), 1e-8)[0];
    estimator->controls = estimator->best_controls(mean.rel_error() < 1e-7);
    estimator->constant +=
        estimator->sign * estimator->controls[0] * mean.in_units(estimator->log_unit).value;
  }
  sampler.method = "conditional";
  sampler.quasi_random = true;
  sampler.block_size = kBatch;
  sampler.cost = 5.0 + conditioning->steps() *
                           (5.0 + conditioning->assets() * (4.0 + conditioning->factors() / 75.0));
  sampler.log_factor = estimator->log_unit + sum.log_unit() + contract.log_discount;
  sampler.make_worker = [estimator] {
    return [estimator, payoff = ConditionalPayoff(estimator->target, *estimator->conditioning),
            samples = Buffer(kBatch), zeros = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* tally) mutable {
      estimator->draw(block, payoff);
      std::fill_n(samples.data(), kBatch, estimator->constant);
      kernels().add_scaled(kBatch, estimator->sign, payoff.value(), samples.data());
      if (!estimator->target.barrier) {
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

}  // namespace fartail::detail
