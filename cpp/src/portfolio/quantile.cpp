#include "portfolio/quantile.hpp"

#include "engine/estimates.hpp"
#include "portfolio/tail_source.hpp"

namespace fartail::detail {
namespace {

// The share of rtol that a run aims at leaves the rest to the Newton step that follows it. A result
// near 0 could ask for any accuracy.
constexpr double kQuantileShare = 0.9;
constexpr double kLeastRtolShare = 1e-3;
// rtol concerns the result, but Newton's step also needs the smaller tail to this relative error.
constexpr double kNewtonAccuracy = 0.02;
// The relative error of the shortfall's second-order term, which takes the density as constant.
constexpr double kBendError = 0.3;
constexpr int kMostRestarts = 2;
// Newton's step corrects the log of the smaller tail by no more than this.
constexpr double kLongestMiss = 1.0;
// A run below the quantile cannot measure a smaller upper tail than this, so the pilot's stands.
constexpr double kLeastMeasuredRest = 0.01;

/// The result in money, if the risky positions' quantile is `risky`.
Bounded in_money(const Holdings& holdings, Quantity quantity, const Bounded& risky) {
  const Bounded x = risky + bounded_of(holdings.cash);
  const bool is_loss =
      quantity == Quantity::value_at_risk || quantity == Quantity::expected_shortfall;
  return is_loss ? bounded_of(holdings.total_weight) - x : x;
}

}  // namespace

bool is_past_median(const Holdings& holdings, double coordinate, Side side) {
  const double beyond = coordinate - holdings.centre(std::exp(holdings.mixing->log_origin()));
  // Without shorts, the lower tail's pilot needs no search.
  if (side == Side::above && holdings.is_long_and_dense())
    return beyond <= 0.0 && run_pilot(holdings, coordinate, Side::below).log_tail < -kLogTwo;
  return (side == Side::below ? beyond > 0.0 : beyond < 0.0) &&
         run_pilot(holdings, coordinate, side).log_tail > -kLogTwo;
}

double log_least_size(const Holdings& holdings) {
  if (*std::min_element(holdings.amounts.begin(), holdings.amounts.end()) >= 0.0) return -kInfinity;
  const double log_unit = kernels().largest(holdings.held, holdings.log_weights.data());
  Vector weights(holdings.held);
  for (std::size_t i = 0; i < holdings.held; ++i)
    weights[i] = holdings.sign(i) * std::exp(holdings.log_weights[i] - log_unit);
  return log_least_size(*holdings.mixing, log_unit + 0.5 * std::log(holdings.variance_of(weights)));
}

Sampler tail_sampler(const Holdings& holdings, Method method, const Job& job, bool with_shortfall) {
  const double coordinate = job.log_threshold;
  const auto side = static_cast<Side>(job.part);
  const TailSource source(holdings, coordinate, method, side,
                          {{}, {}, with_shortfall && holdings.has_shorts()});
  Sampler sampler = source.sampler;
  if (side == Side::below && is_past_median(holdings, coordinate, side)) {
    // These samples do not aim at the upper tail, which is all that keeps the mean from 1.
    const double upper = std::exp(run_pilot(holdings, coordinate, Side::above).log_tail);
    sampler.rare_parts.push_back({upper, upper});
  }
  sampler.outputs = with_shortfall ? 2 : 1;
  sampler.hold_first_output_only();
  sampler.make_worker = [&holdings, coordinate, with_shortfall, make_drawer = source.make_drawer] {
    return [with_shortfall, drawer = make_drawer(), draws = TailDraws(holdings, coordinate),
            terms = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* out) mutable {
      drawer(block, false, draws);
      if (with_shortfall) {
        draws.log_shortfalls(terms.data());
        *out++ = tallier.tally(block.samples, nullptr, terms.data());
      }
      draws.log_terms(nullptr, nullptr, terms.data());
      *out = tallier.tally(block.samples, nullptr, terms.data());
    };
  };
  return sampler;
}

Estimate at_end_of_range(const Holdings& holdings, const Support& support, Quantity quantity,
                         bool is_lowest) {
  const Threshold end = holdings.threshold(is_lowest ? support.low : support.high);
  double value = end.sign * std::exp(end.log_size);
  if (!is_lowest && quantity == Quantity::expected_shortfall) {
    value = 0.0;
    // The shortfall is finite, so a short without a mean has a long that outruns it.
    for (std::size_t i = 0; i < holdings.held && value < kInfinity; ++i) {
      value += holdings.sign(i) *
               std::exp(holdings.levels[i] +
                        holdings.mixing->log_mgf(holdings.drift[i] + 0.5 * holdings.cov()(i, i)));
    }
  }
  value += holdings.cash;
  if (quantity == Quantity::value_at_risk || quantity == Quantity::expected_shortfall)
    value = holdings.total_weight - value;
  Estimate result = estimate_from_logs("exact", std::log(std::abs(value)), -kInfinity, value);
  const bool is_mean = !is_lowest && quantity == Quantity::expected_shortfall;
  if (!support.is_sure && std::isfinite(value) && !is_mean)
    doubt(result, "cov is singular, and a search found no way past this value, but one may exist");
  return result;
}

QuantileSolver::QuantileSolver(Engine& engine, const Holdings& holdings, const Support& support,
                               Method method, double p, double q)
    : pilot(
          locate_quantile(holdings, support, p > 0.5 ? Side::above : Side::below, std::min(p, q))),
      side(p > 0.5 ? Side::above : Side::below),
      engine_(engine),
      holdings_(holdings),
      method_(method),
      p_(p),
      q_(q) {}

// A pilot puts x close to the quantile. The run there then needs one Newton step, and none for the
// expected shortfall W - x + E[(x - X)+] / p, which is stationary at the quantile (Rockafellar
// and Uryasev 2000).
Estimate QuantileSolver::solve(Quantity quantity, std::optional<double> log_size) {
  const bool is_shortfall = quantity == Quantity::expected_shortfall;
  std::optional<Estimate> known;
  if (is_shortfall && side == Side::above) {
    if (q_ < kLeastMeasuredRest) {
      const double miss = std::abs(std::exp(pilot.log_tail) - q_) + 2.0 * q_ * pilot.error;
      known = estimate_within("", std::log1p(-q_) + miss, 0.0);
    }
    side = Side::below;
    pilot.elasticity *= q_ / p_;
    pilot.shortfall = run_pilot(holdings_, pilot.coordinate, side).shortfall;
  }
  const double log_tail = known ? std::log1p(-q_) : std::log(side == Side::above ? q_ : p_);
  const double rest = side == Side::above || known ? p_ : q_;
  const double log_least = log_least_size(holdings_);
  const auto log_scale = [&](const Bounded& result) {
    return log_size.value_or(std::max(result.log_size(), log_least));
  };
  const double rtol = engine_.rtol().value_or(0.0);
  double aim = kQuantileShare;
  for (int attempt = 0;; ++attempt) {
    const Threshold x = holdings_.threshold(pilot.coordinate);
    const Bounded start = in_money(holdings_, quantity, x.bounded());
    const Bounded guess{x.log_unit, is_shortfall ? pilot.shortfall : 1.0 / pilot.elasticity, 0.0};
    const double leverage =
        std::exp(log_scale(is_shortfall ? start + guess : start) - guess.log_size());
    const double share = std::clamp(
        aim * leverage, kLeastRtolShare,
        std::max(kLeastRtolShare, kNewtonAccuracy * rest / engine_.rtol().value_or(1.0)));
    const Job job = tail_job(pilot.coordinate, side);
    const std::vector<Estimate> found =
        engine_.run(tail_sampler(holdings_, method_, job, is_shortfall), job, share);
    const Estimate& chance = known ? *known : found.back();
    const double miss = chance.log_value - log_tail;
    if (!std::isfinite(miss)) return restated(chance, {start.log_unit, start.value, kInfinity});
    const double step = (known ? 0.0 : (side == Side::above ? 1.0 : -1.0)) *
                        std::clamp(miss, -kLongestMiss, kLongestMiss) / pilot.elasticity;
    const double step_error = std::abs(miss) * (pilot.elasticity_error + std::abs(miss) / rest);
    error = std::hypot(chance.rel_error, step_error) / pilot.elasticity;
    Bounded result =
        in_money(holdings_, quantity, holdings_.threshold(pilot.coordinate + step).bounded(error));
    if (is_shortfall) {
      const double bend = 0.5 * square(miss) / pilot.elasticity;
      result =
          start + bounded_of(found.front()).times_exp(x.log_unit - std::log(p_)) +
          (known ? Bounded{x.log_unit, 0.0, bend} : Bounded{x.log_unit, -bend, kBendError * bend});
    }
    const double rel_error = result.error * std::exp(result.log_unit - log_scale(result));
    const bool may_restart = attempt < kMostRestarts && !engine_.is_late() && rel_error > rtol;
    if (may_restart && method_ == Method::automatic && !known && step_error > chance.rel_error) {
      pilot.coordinate += step;
      continue;
    }
    // The pilot may misjudge a result near 0, and so ask too little of the run.
    if (may_restart && share > kLeastRtolShare && found.front().rel_error <= share * rtol) {
      aim = kQuantileShare * found.front().rel_error / (rel_error * leverage);
      pilot.coordinate += method_ == Method::automatic ? step : 0.0;
      continue;
    }
    pilot.coordinate += step;
    Estimate estimate = restated(found.front(), result);
    if (!is_shortfall)
      estimate.variance_ratio =
          method_ == Method::plain ? 1.0 : variance_ratio(chance, chance.log_value);
    if (std::abs(miss) > 0.5 * rest)
      doubt(estimate, "too few samples lie beyond the quantile to locate it");
    if (log_least > -kInfinity && !log_size) engine_.hold_to_rtol(estimate, rel_error > rtol);
    return estimate;
  }
}

}  // namespace fartail::detail
