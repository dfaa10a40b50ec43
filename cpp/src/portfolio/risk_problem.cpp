#include "portfolio/risk_problem.hpp"

#include "engine/estimates.hpp"
#include "engine/methods.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "portfolio/contributions.hpp"
#include "portfolio/infinite_mean.hpp"
#include "portfolio/quantile.hpp"

namespace fartail::detail {
namespace {

// Mass that rounding decides may be this share of the standard error.
constexpr double kUnresolvedShare = 0.1;
// A part on factors keeps about this many numbers for each asset.
constexpr double kDoublesPerAsset = 1000.0;

/// The chance that the clock is too short to move the portfolio by more than its rounding, if that
/// leaves it at x; as a density, that is spread over the rounding.
double unresolved_mass(const Holdings& holdings, double coordinate, Side side) {
  const double rounding =
      16.0 * kEpsilon * (1.0 + std::abs(holdings.threshold(coordinate).log_unit));
  const Density* clock = holdings.mixing->log_density();
  if (clock == nullptr || std::abs(holdings.centre(0.0) - coordinate) > rounding) return 0.0;
  const double log_time =
      2.0 * std::log(rounding / kernels().largest(holdings.held, holdings.deviations.data()));
  return std::exp(clock->table().log_odds(log_time - holdings.mixing->log_origin(), true)) /
         (side == Side::equal ? rounding : 1.0);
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

bool is_conditional(Quantity quantity) {
  return quantity == Quantity::stress || quantity == Quantity::conditional_mgf;
}

bool is_distribution(Quantity quantity) {
  return quantity == Quantity::cdf || quantity == Quantity::sf || quantity == Quantity::pdf;
}

}  // namespace

RiskProblem::RiskProblem(std::shared_ptr<const Holdings> holdings, Request request)
    : holdings_(std::move(holdings)),
      request_(std::move(request)),
      side_(request_.equal || request_.quantity == Quantity::pdf ? Side::equal : Side::below) {
  const Quantity quantity = request_.quantity;
  if (quantity == Quantity::sf) side_ = Side::above;
  require_method(request_.method,
                 side_ == Side::equal
                     ? std::vector{Method::automatic}
                     : std::vector{Method::automatic, Method::plain, Method::esscher},
                 "this quantity");
  if (request_.method == Method::esscher) holdings_->require_long("method 'esscher'");
  request_.check();
  for (const double argument : request_.arguments) {
    if (is_conditional(quantity)) holdings_->checked_coordinate(argument);
    parts.add(request_.is_by_asset() ? holdings_->size() : 1, Parts::kLeastSimulation);
  }
  parts.keep_matrices(holdings_->size());
  if (holdings_->motion->covariance.factor_form() != nullptr)
    parts.doubles = std::min(parts.doubles, kDoublesPerAsset * holdings_->size());
  if (quantity == Quantity::contributions) {
    is_bound_ = false;
  } else if (!request_.takes_threshold()) {
    is_bound_ = log_least_size(*holdings_) == -kInfinity;
  }
  if (quantity == Quantity::expected_shortfall ||
      (quantity == Quantity::contributions && side_ == Side::below)) {
    const std::vector<std::size_t> ruinous = ruinous_positions(*holdings_, 1);
    is_ruinous_ = !ruinous.empty();
    if (is_ruinous_ && quantity == Quantity::contributions) {
      throw AssumptionError(text("the expected shortfall has no contributions: the short in asset ",
                                 holdings_->assets[ruinous[0]], " makes it infinite"));
    }
  }
  if (quantity != Quantity::conditional_mgf) return;
  require_finite("u", request_.u);
  const Vector by_asset = one_each("u", request_.u, holdings_->size(), "assets");
  for (const std::size_t asset : holdings_->assets) {
    if (holdings_->amounts[asset] == 0.0 && by_asset[asset] != 0.0)
      reject("u must be 0 for asset ", asset, ", whose weight is 0");
    u_.push_back(by_asset[asset]);
  }
}

void RiskProblem::solve(Engine& engine, std::size_t part, Estimate* out) const {
  if (is_ruinous_) {
    *out = estimate_from_logs("exact", kInfinity, -kInfinity);
    return;
  }
  const Support& support = support_.from(*holdings_);
  const double argument = request_.arguments[part];
  if (is_distribution(request_.quantity)) {
    *out = distribution(engine, argument, support);
  } else if (is_conditional(request_.quantity) || request_.quantity == Quantity::contributions) {
    const std::vector<Estimate> found =
        is_conditional(request_.quantity)
            ? conditional(engine, argument, support)
            : contributions(engine, *holdings_, support, request_.method, side_, argument);
    std::copy(found.begin(), found.end(), out);
  } else {
    *out = from_quantile(engine, argument, support);
  }
}

// Both sides may fall together, and then X is nearly 0.
void RiskProblem::doubt_if_singular(double coordinate, Estimate& estimate) const {
  const Holdings& holdings = *holdings_;
  if (side_ != Side::equal || !holdings.is_mixed() || coordinate != 0.0) return;
  for (std::size_t i = 0; i < holdings.held; ++i) {
    if (holdings.mixing->log_mgf(0.5 * square(holdings.deviations[i]) - holdings.drift[i]) <
        kInfinity)
      return;
  }
  estimate.converged = true;  // this reason comes before any other
  doubt(estimate,
        "x is where the longs and the shorts cancel, and under a clock with so heavy a tail the "
        "density there may be infinite");
}

std::vector<Estimate> RiskProblem::conditional(Engine& engine, double x,
                                               const Support& support) const {
  const double coordinate = holdings_->coordinate(x);
  const bool is_low = coordinate <= support.low;
  if (is_low || (side_ == Side::equal && coordinate >= support.high)) {
    const Threshold end = holdings_->threshold(is_low ? support.low : support.high);
    reject(is_low ? "x must exceed " : "x must lie below ",
           holdings_->cash + end.sign * std::exp(end.log_size), is_low ? ", below" : ", above",
           " which a perfect hedge in cov keeps the portfolio from ", is_low ? "falling" : "rising",
           ", got ", x);
  }
  std::vector<Estimate> found =
      ConditionalMeans(*holdings_, request_.method, side_, holdings_->threshold(coordinate), u_)
          .at(engine, coordinate);
  for (Estimate& mean : found) doubt_if_singular(coordinate, mean);
  return found;
}

Estimate RiskProblem::distribution(Engine& engine, double x, const Support& support) const {
  const double coordinate = holdings_->coordinate(x);
  if ((coordinate <= support.low || coordinate >= support.high) &&
      (support.is_sure || std::isinf(coordinate))) {
    const bool is_sure = side_ == (coordinate <= support.low ? Side::above : Side::below);
    return estimate_from_logs("exact", is_sure ? 0.0 : -kInfinity, -kInfinity);
  }
  const bool is_larger = side_ != Side::equal && request_.method == Method::automatic &&
                         is_past_median(*holdings_, coordinate, side_);
  const Job job =
      tail_job(coordinate, !is_larger ? side_ : (side_ == Side::above ? Side::below : Side::above));
  Estimate found = engine.run(sampler(job), job).front();
  // At a pole the estimate and its error are both huge.
  if (unresolved_mass(*holdings_, coordinate, side_) >
      kUnresolvedShare * std::min(found.std_error, 1.0))
    doubt(
        found,
        "x is where the portfolio stays while its clock is near 0, so rounding decides the result");
  doubt_if_singular(coordinate, found);
  if (side_ == Side::equal)
    return restated(found, bounded_of(found).times_exp(-holdings_->threshold(coordinate).log_unit));
  return is_larger ? complement(found) : as_probability(found, request_.method == Method::plain);
}

Estimate RiskProblem::from_quantile(Engine& engine, double argument, const Support& support) const {
  const Quantity quantity = request_.quantity;
  const double p = quantity == Quantity::ppf ? argument : 1.0 - argument;
  const double q = quantity == Quantity::ppf ? 1.0 - argument : argument;
  if (p == 0.0 || q == 0.0 || (quantity == Quantity::expected_shortfall && p == 1.0))
    return at_end_of_range(*holdings_, support, quantity, p == 0.0);
  return QuantileSolver(engine, *holdings_, support, request_.method, p, q).solve(quantity);
}

Sampler RiskProblem::sampler(const Job& job) const {
  if (job.item != ConditionalMeans::kItem)
    return tail_sampler(*holdings_, request_.method, job,
                        request_.quantity == Quantity::expected_shortfall);
  const Threshold x = holdings_->threshold(job.log_threshold);
  return (request_.quantity == Quantity::contributions
              ? ConditionalMeans::of_holdings(*holdings_, request_.method, side_, x)
              : ConditionalMeans(*holdings_, request_.method, side_, x, u_))
      .sampler(job);
}

}  // namespace fartail::detail
