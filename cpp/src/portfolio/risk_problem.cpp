#include "portfolio/risk_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "portfolio/conditional_means.hpp"
#include "portfolio/floor.hpp"
#include "portfolio/quantile_search.hpp"

namespace fartail::detail {
namespace {

// Mass that rounding decides may be this share of the standard error.
constexpr double kUnresolvedShare = 0.1;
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

Bounded bounded(const Estimate& estimate) {
  return {estimate.log_value, std::copysign(1.0, estimate.value), estimate.rel_error};
}

/// The chance that the clock is too short to move the portfolio by more than its rounding, if that
/// leaves it at x.
double unresolved_mass(const Holdings& holdings, double log_x) {
  const double rounding = 16.0 * kEpsilon * (1.0 + std::abs(log_x));
  const Density* clock = holdings.mixing->log_density();
  if (clock == nullptr ||
      std::abs(log_sum(holdings.levels.data(), holdings.held) - log_x) > rounding)
    return 0.0;
  const double log_time =
      2.0 * std::log(rounding / kernels().largest(holdings.held, holdings.deviations.data()));
  return std::exp(clock->table().log_odds(log_time - holdings.mixing->log_origin(), true));
}

/// Whether X > x is the smaller tail.
bool is_above_median(const Holdings& holdings, double log_x) {
  return log_x > holdings.log_centre(std::exp(holdings.mixing->log_origin())) &&
         run_pilot(holdings, log_x, Side::below).log_tail > -kLogTwo;
}

/// One less a probability. Its log keeps the digits that its value loses.
Estimate complement(const Estimate& tail) {
  const double log_value = log_subtract(0.0, std::min(tail.log_value, 0.0));
  const double rounding = kEpsilon * std::exp(log_value);
  Estimate result =
      restated(tail, {log_value, 1.0, (tail.std_error + rounding) / std::exp(log_value)});
  result.variance_ratio = variance_ratio(tail, std::min(tail.log_value, 0.0));
  return result;
}

}  // namespace

RiskProblem::RiskProblem(std::shared_ptr<const Holdings> holdings, Quantity quantity,
                         Vector arguments, Method method, bool equal, const Values& u)
    : holdings_(std::move(holdings)),
      quantity_(quantity),
      arguments_(std::move(arguments)),
      method_(method),
      side_(equal || quantity == Quantity::pdf ? Side::equal : Side::below) {
  require_method(method,
                 side_ == Side::equal
                     ? std::vector{Method::automatic}
                     : std::vector{Method::automatic, Method::plain, Method::esscher},
                 "this quantity");
  for (const double argument : arguments_) {
    if (quantity == Quantity::stress || quantity == Quantity::conditional_mgf) {
      holdings_->log_risky_part(argument);
    } else if (quantity == Quantity::cdf || quantity == Quantity::pdf) {
      if (std::isnan(argument)) reject("x must not be nan");
    } else if (!(argument >= 0.0 && argument <= 1.0)) {
      reject(quantity == Quantity::ppf ? "p" : "level", " must lie in [0, 1], got ", argument);
    }
  }
  for (std::size_t k = 0; k < arguments_.size(); ++k)
    parts.add(quantity == Quantity::stress ? holdings_->size() : 1, Parts::kLeastSimulation);
  parts.keep_matrices(holdings_->size());
  if (quantity != Quantity::conditional_mgf) return;
  require_finite("u", u);
  const Vector by_asset = one_each("u", u, holdings_->size(), "assets");
  for (const std::size_t asset : holdings_->assets) {
    if (holdings_->amounts[asset] == 0.0 && by_asset[asset] != 0.0)
      reject("u must be 0 for asset ", asset, ", whose weight is 0");
    u_.push_back(by_asset[asset]);
  }
}

RiskProblem::Floor::Floor(const Holdings& holdings) : log(log_floor(holdings)) {}

void RiskProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  const double floor = floor_.from(*holdings_).log;
  const double argument = arguments_[part];
  if (quantity_ == Quantity::cdf || quantity_ == Quantity::pdf) {
    *out = distribution(engine, argument, floor);
  } else if (quantity_ == Quantity::stress || quantity_ == Quantity::conditional_mgf) {
    const double log_x = holdings_->log_risky_part(argument);
    if (log_x <= floor) {
      reject("x must exceed ", holdings_->cash + std::exp(floor),
             ", below which a perfect hedge in cov keeps the portfolio from falling, got ",
             argument);
    }
    const auto found = ConditionalMeans(*holdings_, method_, side_, u_).at(engine, log_x);
    std::copy(found.begin(), found.end(), out);
  } else {
    *out = from_quantile(engine, argument, floor);
  }
}

std::vector<Estimate> RiskProblem::run_at(Engine& engine, double log_x, Side side,
                                          double rtol_share) const {
  const Job job{0, static_cast<std::size_t>(side), 0, log_x};
  return engine.run(sampler(job), job, rtol_share);
}

Estimate RiskProblem::distribution(Engine& engine, double x, double log_floor) const {
  x -= holdings_->cash;
  const bool is_cdf = side_ == Side::below;
  if (x <= 0.0 || std::log(x) <= log_floor || x == kInfinity)
    return estimate_from_logs("exact", x == kInfinity && is_cdf ? 0.0 : -kInfinity, -kInfinity);
  const double log_x = std::log(x);
  const bool is_upper =
      is_cdf && method_ == Method::automatic && is_above_median(*holdings_, log_x);
  Estimate found = run_at(engine, log_x, is_upper ? Side::above : side_).front();
  if (unresolved_mass(*holdings_, log_x) > kUnresolvedShare * found.std_error)
    doubt(
        found,
        "x is where the portfolio stays while its clock is near 0, so rounding decides the result");
  if (!is_cdf) return restated(found, bounded(found).times_exp(-log_x));
  return is_upper ? complement(found) : as_probability(found, method_ == Method::plain);
}

Estimate RiskProblem::at_end_of_range(double p, double log_floor) const {
  const Holdings& holdings = *holdings_;
  double value = p == 0.0 ? std::exp(log_floor) : kInfinity;
  if (p == 1.0 && quantity_ == Quantity::expected_shortfall) {
    value = 0.0;
    for (std::size_t i = 0; i < holdings.held; ++i) {
      value += std::exp(holdings.levels[i] +
                        holdings.mixing->log_mgf(holdings.drift[i] + 0.5 * holdings.cov()(i, i)));
    }
  }
  value += holdings.cash;
  if (quantity_ != Quantity::ppf) value = holdings.total_weight - value;
  return estimate_from_logs("exact", std::log(std::abs(value)), -kInfinity, value);
}

// A pilot puts x close to the quantile. The run there then needs one Newton step, and none for the
// expected shortfall W - x + E[(x - X)+] / p, which is stationary at the quantile (Rockafellar
// and Uryasev 2000).
Estimate RiskProblem::from_quantile(Engine& engine, double argument, double log_floor) const {
  const double p = quantity_ == Quantity::ppf ? argument : 1.0 - argument;
  const double q = quantity_ == Quantity::ppf ? 1.0 - argument : argument;
  const bool is_shortfall = quantity_ == Quantity::expected_shortfall;
  if (p == 0.0 || q == 0.0 || (is_shortfall && p == 1.0)) return at_end_of_range(p, log_floor);
  const Bounded wealth = Bounded::from_log(std::log(holdings_->total_weight));
  Side side = p > 0.5 ? Side::above : Side::below;
  QuantilePilot pilot = locate_quantile(*holdings_, log_floor, side, std::min(p, q));
  if (is_shortfall && side == Side::above) {
    side = Side::below;
    pilot.elasticity *= q / p;
    pilot.shortfall = run_pilot(*holdings_, pilot.log_x, side).shortfall;
  }
  const double tail = side == Side::above ? q : p;
  const double rest = side == Side::above ? p : q;
  const auto in_money = [&](const Bounded& risky, const Bounded& shortfall) {
    const Bounded x =
        holdings_->cash > 0.0 ? risky + Bounded::from_log(std::log(holdings_->cash)) : risky;
    return quantity_ == Quantity::ppf ? x : (is_shortfall ? wealth - x + shortfall : wealth - x);
  };
  const double rtol = engine.rtol().value_or(0.0);
  double aim = kQuantileShare;
  for (int attempt = 0;; ++attempt) {
    const Bounded start{pilot.log_x, 1.0, 0.0};
    const Bounded guess =
        is_shortfall ? start.times(pilot.shortfall) : start.times(1.0 / pilot.elasticity);
    const double leverage = std::exp(in_money(start, guess).log_size() - guess.log_size());
    const double share =
        std::clamp(aim * leverage, kLeastRtolShare,
                   std::max(kLeastRtolShare, kNewtonAccuracy * rest / engine.rtol().value_or(1.0)));
    const std::vector<Estimate> found = run_at(engine, pilot.log_x, side, share);
    const Estimate& chance = found.back();
    const double miss = chance.log_value - std::log(tail);
    if (!std::isfinite(miss))
      return restated(chance, {in_money(start, {}).log_unit, in_money(start, {}).value, kInfinity});
    const double step = (side == Side::above ? 1.0 : -1.0) *
                        std::clamp(miss, -kLongestMiss, kLongestMiss) / pilot.elasticity;
    const double step_error = std::abs(miss) * (pilot.elasticity_error + std::abs(miss) / rest);
    Bounded result = in_money(
        {pilot.log_x + step, 1.0, std::hypot(chance.rel_error, step_error) / pilot.elasticity}, {});
    if (is_shortfall) {
      const double bend = 0.5 * square(miss) / pilot.elasticity;
      result = in_money(start, bounded(found.front()).times_exp(pilot.log_x - std::log(p)) +
                                   Bounded{pilot.log_x, -bend, kBendError * bend});
    }
    const bool may_restart = attempt < kMostRestarts && !engine.is_late();
    if (may_restart && method_ == Method::automatic && step_error > chance.rel_error &&
        result.rel_error() > rtol) {
      pilot.log_x += step;
      continue;
    }
    // The pilot may misjudge a result near 0, and so ask too little of the run.
    if (may_restart && result.rel_error() > rtol && share > kLeastRtolShare &&
        found.front().rel_error <= share * rtol) {
      aim = kQuantileShare * found.front().rel_error / (result.rel_error() * leverage);
      pilot.log_x += method_ == Method::automatic ? step : 0.0;
      continue;
    }
    Estimate estimate = restated(found.front(), result);
    if (!is_shortfall)
      estimate.variance_ratio =
          method_ == Method::plain ? 1.0 : variance_ratio(chance, chance.log_value);
    if (std::abs(miss) > 0.5 * rest)
      doubt(estimate, "too few samples lie beyond the quantile to locate it");
    return estimate;
  }
}

Sampler RiskProblem::sampler(const Job& job) const {
  const double log_x = job.log_threshold;
  if (quantity_ == Quantity::stress || quantity_ == Quantity::conditional_mgf)
    return ConditionalMeans(*holdings_, method_, side_, u_).sampler(log_x);
  const auto side = static_cast<Side>(job.part);
  const TailSource source(*holdings_, log_x, method_, side);
  Sampler sampler = source.sampler;
  if (side == Side::below && is_above_median(*holdings_, log_x)) {
    // These samples do not aim at the upper tail, which is all that keeps the mean from 1.
    const double upper = std::exp(run_pilot(*holdings_, log_x, Side::above).log_tail);
    sampler.rare_parts.push_back({upper, upper});
  }
  sampler.outputs = quantity_ == Quantity::expected_shortfall ? 2 : 1;
  sampler.hold_first_output_only();
  sampler.make_worker = [this, make_drawer = source.make_drawer] {
    return [this, drawer = make_drawer(), draws = TailDraws(*holdings_), terms = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* out) mutable {
      drawer(block, draws);
      if (quantity_ == Quantity::expected_shortfall) {
        draws.log_shortfalls(terms.data());
        *out++ = tallier.tally(block.samples, nullptr, terms.data());
      }
      draws.log_terms(nullptr, nullptr, terms.data());
      *out = tallier.tally(block.samples, nullptr, terms.data());
    };
  };
  return sampler;
}

}  // namespace fartail::detail
