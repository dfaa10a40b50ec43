#include "portfolio/risk_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "portfolio/quantile_search.hpp"

namespace fartail::detail {
namespace {

// Mass that rounding decides may be this share of the standard error.
constexpr double kUnresolvedShare = 0.1;
// The share of rtol that a run aims at leaves the rest to the step that follows it: Newton's for a
// quantile, and the division for a conditional mean. A result near 0 could ask for any accuracy.
constexpr double kQuantileShare = 0.9;
constexpr double kRatioShare = 0.98;
constexpr double kLeastRtolShare = 1e-3;
// rtol concerns the result, but Newton's step also needs the smaller tail to this relative error.
constexpr double kNewtonAccuracy = 0.02;
// The relative error of the shortfall's second-order term, which takes the density as constant.
constexpr double kBendError = 0.3;
constexpr int kMostRestarts = 2;

Job job_at(double log_x) { return {0, 0, 0, log_x}; }

Bounded bounded(const Estimate& estimate) {
  return {estimate.log_value, std::copysign(1.0, estimate.value), estimate.rel_error};
}

/// `source` with another value and error.
Estimate restated(const Estimate& source, const Bounded& value) {
  Estimate result = estimate_of(source.method, value);
  result.n = source.n;
  result.df = source.df;
  result.converged = source.converged;
  result.warning = source.warning;
  return result;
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

/// The log terms of the conditional means, a row each, and last those of the condition itself.
void log_conditional_terms(TailDraws& draws, bool equal, const Vector& u, std::size_t means,
                           Panel& terms) {
  if (equal) draws.prepare_densities();
  if (u.empty()) {
    for (std::size_t r = 0; r < means; ++r)
      draws.log_terms(equal, draws.intercepts.row(r), draws.slopes.row(r), terms.row(r));
  } else {
    double intercept[kBatch] = {};
    double slope[kBatch] = {};
    for (std::size_t r = 0; r < u.size(); ++r) {
      kernels().add_scaled(kBatch, u[r], draws.intercepts.row(r), intercept);
      kernels().add_scaled(kBatch, u[r], draws.slopes.row(r), slope);
    }
    draws.log_terms(equal, intercept, slope, terms.row(0));
  }
  draws.log_terms(equal, nullptr, nullptr, terms.row(means));
}

}  // namespace

RiskProblem::RiskProblem(std::shared_ptr<const Holdings> holdings, Quantity quantity,
                         Vector arguments, Method method, bool equal, const Values& u)
    : holdings_(std::move(holdings)),
      quantity_(quantity),
      arguments_(std::move(arguments)),
      method_(method),
      equal_(equal || quantity == Quantity::pdf) {
  require_method(method,
                 equal_ ? std::vector{Method::automatic}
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
  if (quantity != Quantity::conditional_mgf) return;
  require_finite("u", u);
  const Vector by_asset = one_each("u", u, holdings_->size(), "assets");
  for (const std::size_t asset : holdings_->assets) {
    if (holdings_->amounts[asset] == 0.0 && by_asset[asset] != 0.0)
      reject("u must be 0 for asset ", asset, ", whose weight is 0");
    u_.push_back(by_asset[asset]);
  }
}

std::vector<Estimate> RiskProblem::solve(Engine& engine) const {
  std::vector<Estimate> results;
  for (const double argument : arguments_) {
    if (quantity_ == Quantity::stress || quantity_ == Quantity::conditional_mgf) {
      const std::vector<Estimate> means = conditional_means(engine, argument);
      results.insert(results.end(), means.begin(), means.end());
    } else {
      results.push_back(quantity_ == Quantity::cdf || quantity_ == Quantity::pdf
                            ? distribution(engine, argument)
                            : from_quantile(engine, argument));
    }
  }
  return results;
}

std::vector<Estimate> RiskProblem::run_at(Engine& engine, double log_x, double rtol_share) const {
  return engine.run(sampler(job_at(log_x)), job_at(log_x), rtol_share);
}

Estimate RiskProblem::distribution(Engine& engine, double x) const {
  x -= holdings_->cash;
  if (x <= 0.0 || x == kInfinity)
    return estimate_from_logs("exact", x > 0.0 && !equal_ ? 0.0 : -kInfinity, -kInfinity);
  Estimate found = run_at(engine, std::log(x)).front();
  if (unresolved_mass(*holdings_, std::log(x)) > kUnresolvedShare * found.std_error)
    doubt(
        found,
        "x is where the portfolio stays while its clock is near 0, so rounding decides the result");
  if (equal_) return restated(found, bounded(found).times_exp(-std::log(x)));
  return as_probability(found, method_ == Method::plain);
}

Estimate RiskProblem::at_end_of_range(double p) const {
  const Holdings& holdings = *holdings_;
  double value = p == 0.0 ? 0.0 : kInfinity;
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
Estimate RiskProblem::from_quantile(Engine& engine, double argument) const {
  const double p = quantity_ == Quantity::ppf ? argument : 1.0 - argument;
  if (p == 0.0 || p == 1.0) return at_end_of_range(p);
  const bool is_shortfall = quantity_ == Quantity::expected_shortfall;
  const Bounded wealth = Bounded::from_log(std::log(holdings_->total_weight));
  QuantilePilot pilot = locate_quantile(*holdings_, p);
  const auto in_money = [&](const Bounded& risky, const Bounded& shortfall) {
    const Bounded x =
        holdings_->cash > 0.0 ? risky + Bounded::from_log(std::log(holdings_->cash)) : risky;
    return quantity_ == Quantity::ppf ? x : (is_shortfall ? wealth - x + shortfall : wealth - x);
  };
  for (int attempt = 0;; ++attempt) {
    const Bounded start{pilot.log_x, 1.0, 0.0};
    const Bounded guess =
        is_shortfall ? start.times(pilot.shortfall) : start.times(1.0 / pilot.elasticity);
    const double leverage = std::exp(in_money(start, guess).log_size() - guess.log_size());
    const double share = std::clamp(
        kQuantileShare * leverage, kLeastRtolShare,
        std::max(kLeastRtolShare, kNewtonAccuracy * (1.0 - p) / engine.rtol().value_or(1.0)));
    const std::vector<Estimate> found = run_at(engine, pilot.log_x, share);
    const Estimate& cdf = found.back();
    const double miss = cdf.log_value - std::log(p);
    if (!std::isfinite(miss))
      return restated(cdf, {in_money(start, {}).log_unit, in_money(start, {}).value, kInfinity});
    const double step_error =
        std::abs(miss) * (pilot.elasticity_error + std::abs(miss) / (1.0 - p));
    Bounded result = in_money({pilot.log_x - miss / pilot.elasticity, 1.0,
                               std::hypot(cdf.rel_error, step_error) / pilot.elasticity},
                              {});
    if (is_shortfall) {
      const double bend = 0.5 * square(miss) / pilot.elasticity;
      result = in_money(start, bounded(found.front()).times_exp(pilot.log_x - std::log(p)) +
                                   Bounded{pilot.log_x, -bend, kBendError * bend});
    }
    if (attempt < kMostRestarts && method_ == Method::automatic && step_error > cdf.rel_error &&
        result.rel_error() > engine.rtol().value_or(0.0)) {
      pilot.log_x -= miss / pilot.elasticity;
      continue;
    }
    Estimate estimate = restated(found.front(), result);
    if (!is_shortfall)
      estimate.variance_ratio = method_ == Method::plain ? 1.0 : variance_ratio(cdf, cdf.log_value);
    if (std::abs(miss) > 0.5 * (1.0 - p))
      doubt(estimate, "too few samples lie beyond the quantile to locate it");
    return estimate;
  }
}

std::vector<Estimate> RiskProblem::conditional_means(Engine& engine, double x) const {
  const Holdings& holdings = *holdings_;
  const double log_x = holdings.log_risky_part(x);
  Vector log_ratios;
  const std::vector<Estimate> found =
      engine.run(ratio_sampler(log_x, log_ratios), job_at(log_x), kRatioShare);
  const Estimate& condition = found.back();
  std::vector<Estimate> means(found.size() - 1);
  for (std::size_t r = 0; r < means.size(); ++r) {
    // The run gave 1 + (N / guess - D) in units of the guessed D; this is N / D itself.
    const double inverse = std::exp(-condition.log_value);
    const double log_unit =
        log_ratios[r] + (u_.empty() ? log_x - holdings.log_weights[r]
                                    : log_x * std::accumulate(u_.begin(), u_.end(), 0.0));
    const Bounded ratio = std::isinf(inverse)
                              ? Bounded{0.0, 0.0, kInfinity}
                              : Bounded{log_unit, 1.0 + (found[r].value - 1.0) * inverse,
                                        found[r].std_error * inverse};
    Estimate& mean = means[u_.empty() ? holdings.assets[r] : 0] = restated(found[r], ratio);
    if (!condition.converged) doubt(mean, condition.warning);
  }
  return means;
}

Vector RiskProblem::pilot_ratios(const TailSource& source) const {
  const std::size_t means = u_.empty() ? holdings_->size() : 1;
  const auto drawer = source.make_drawer();
  TailDraws draws(*holdings_);
  Panel terms(means + 1, kBatch);
  Vector logs(means + 1, -kInfinity);
  for (std::size_t block = 0; block < kPilotBlocks; ++block) {
    drawer(pilot_block(block), draws);
    log_conditional_terms(draws, equal_, u_, means, terms);
    for (std::size_t r = 0; r <= means; ++r)
      logs[r] = log_add(logs[r], log_sum(terms.row(r), kBatch));
  }
  if (logs.back() == -kInfinity) reject("x lies where the portfolio has no mass to condition on");
  for (std::size_t r = 0; r < means; ++r) logs[r] -= logs.back();
  logs.back() -= std::log(kPilotBlocks * kBatch);
  return logs;
}

// The error of a ratio of means N / D is that of the mean of N - ratio D, so that is what is
// tallied.
Sampler RiskProblem::ratio_sampler(double log_x, Vector& logs) const {
  TailSource source(*holdings_, log_x, Method::automatic, equal_);
  logs = pilot_ratios(source);
  if (method_ != Method::automatic) source = TailSource(*holdings_, log_x, method_, equal_);
  Sampler sampler = source.sampler;
  sampler.outputs = logs.size();
  sampler.make_worker = [this, logs, make_drawer = source.make_drawer] {
    return [this, logs, drawer = make_drawer(), draws = TailDraws(*holdings_),
            terms = Panel(logs.size(), kBatch), zeros = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* out) mutable {
      const std::size_t means = logs.size() - 1;
      drawer(block, draws);
      log_conditional_terms(draws, equal_, u_, means, terms);
      double* condition = terms.row(means);
      kernels().exp(kBatch, condition, -logs.back(), condition);
      for (std::size_t r = 0; r < means; ++r) {
        double* sample = terms.row(r);
        kernels().exp(kBatch, sample, -logs[r] - logs.back(), sample);
        for (std::size_t i = 0; i < kBatch; ++i) sample[i] += 1.0 - condition[i];
      }
      for (std::size_t r = 0; r <= means; ++r)
        out[r] = tallier.tally(block.samples, terms.row(r), zeros.data());
    };
  };
  return sampler;
}

Sampler RiskProblem::sampler(const Job& job) const {
  const double log_x = job.log_threshold;
  if (Vector logs; quantity_ == Quantity::stress || quantity_ == Quantity::conditional_mgf)
    return ratio_sampler(log_x, logs);
  const TailSource source(*holdings_, log_x, method_, equal_);
  Sampler sampler = source.sampler;
  sampler.outputs = quantity_ == Quantity::expected_shortfall ? 2 : 1;
  sampler.first_output_binds = true;
  sampler.make_worker = [this, make_drawer = source.make_drawer] {
    return [this, drawer = make_drawer(), draws = TailDraws(*holdings_), terms = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* out) mutable {
      drawer(block, draws);
      if (quantity_ == Quantity::expected_shortfall) {
        draws.log_shortfalls(terms.data());
        *out++ = tallier.tally(block.samples, nullptr, terms.data());
      }
      if (equal_) draws.prepare_densities();
      draws.log_terms(equal_, nullptr, nullptr, terms.data());
      *out = tallier.tally(block.samples, nullptr, terms.data());
    };
  };
  return sampler;
}

}  // namespace fartail::detail
