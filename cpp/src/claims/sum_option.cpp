#include "claims/sum_option.hpp"

#include <numeric>

#include "claims/fixings.hpp"
#include "laws/levy_process.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

Vector at_expiry(double expiry) {
  require_non_negative("maturity", expiry);
  return expiry > 0.0 ? Fixings::evenly(1).times(expiry) : Vector{0.0};
}

/// Whether some weight has this sign.
bool holds(const Underlying& on, double sign) {
  if (on.signs.empty()) return sign > 0.0;
  return std::any_of(on.held.begin(), on.held.end(),
                     [&](std::size_t asset) { return on.signs[asset] == sign; });
}

/// Whether the holdings cancel on every date, among assets that are exact copies of each other.
bool holdings_cancel(const Underlying& on) {
  // Of the gross holdings: the rounding of their logs.
  constexpr double kCancelledShare = 1e-14;
  const LevyProcess* process = on.law->given_clock();
  if (on.signs.empty() || process == nullptr) return false;
  const Covariance& covariance = process->covariance;
  for (const std::size_t i : on.held) {
    for (std::size_t step = 0; step < on.steps(); ++step) {
      double net = 0.0;
      double gross = 0.0;
      for (const std::size_t j : on.held) {
        if (covariance(i, j) != covariance(i, i) || covariance(j, j) != covariance(i, i) ||
            process->theta[j] != process->theta[i])
          continue;
        const double size = std::exp(on.log_forwards(step, j) - on.log_forwards(step, i));
        net += on.signs[j] * size;
        gross += size;
      }
      if (!(std::abs(net) < kCancelledShare * gross)) return false;
    }
  }
  return true;
}

}  // namespace

SumOption::SumOption(const Values& strike, double expiry, Kind side, const Values& amounts,
                     Shape payout)
    : BasketOption(strike, expiry, side, at_expiry(expiry), amounts, payout) {}

SumOption::SumOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
                     const Values& amounts, const Values& past)
    : BasketOption(strike, expiry, side, times_left(schedule, expiry, past), amounts,
                   Shape::vanilla),
      count(fixings.size() + past.size()),
      past_total_(std::accumulate(past.vector().begin(), past.vector().end(), 0.0)) {
  require_finite("past", past);
  require_finite("the sum of past", past_total_);
}

double SumOption::known_part(const Underlying& on) const {
  const double so_far = past_total_ + (counts_today() ? on.basket_today : 0.0);
  return std::accumulate(on.floors.begin(), on.floors.end(), so_far) / count;
}

double SumOption::distance_to_kink(const Underlying& on, std::size_t strike) const {
  if (!counts_today() || on.steps() > 0) return kInfinity;
  return on.distance_to(count * strikes[strike] - past_total_);
}

Vector SumOption::log_strikes(const Underlying& on) const {
  Vector logs;
  if (holds(on, 1.0) && holds(on, -1.0)) return logs;
  for (std::size_t strike = 0; strike < strikes.size(); ++strike) {
    if (known_value(on, strike)) return {};
    logs.push_back(std::max(log_strike(on, strike), log_surplus(on, strike)));
  }
  return logs;
}

std::optional<double> SumOption::known_value(const Underlying& on, std::size_t strike) const {
  const double left = strikes[strike] - known_part(on);
  const bool can_exceed = left < 0.0 || holds(on, 1.0);
  const bool can_fall_short = left > 0.0 || holds(on, -1.0);
  if (on.steps() == 0 || holdings_cancel(on)) return value_at(level_today(on), strike);
  if (can_exceed && can_fall_short) return std::nullopt;
  if (can_exceed != (kind == Kind::call)) return 0.0;
  if (shape == Shape::indicator) return 1.0;
  return std::exp(log_sum(on.log_forwards.data(), on.log_forwards.size())) / count + std::abs(left);
}

// A call on the mean at a negative strike is a put on its opposite at a positive one.
SignedSum SumOption::sum(const Underlying& on, std::size_t strike) const {
  SignedSum mean = on.sum(log_strike(on, strike), kind, shape);
  const double surplus = log_surplus(on, strike);
  const bool is_reversed = surplus > -kInfinity && holds(on, -1.0);
  if (is_reversed) {
    mean.log_strike = surplus;
    mean.kind = opposite(kind);
    for (double& sign : mean.signs) sign = -sign;
  }
  if (!holds(on, is_reversed ? 1.0 : -1.0)) mean.signs.clear();
  const double log_count = std::log(count);
  for (std::size_t t = 0; t < mean.log_terms.size(); ++t) mean.log_terms.data()[t] -= log_count;
  return mean;
}

void SumOption::observe(const Underlying& on, const PathBatch& batch, Panel& observed) const {
  const double log_count = std::log(count);
  for (std::size_t side = 0; side < (on.signs.empty() ? 1 : 2); ++side) {
    Matrix shifts = on.log_forwards;
    for (std::size_t t = 0; t < shifts.size() && !on.signs.empty(); ++t) {
      if ((on.signs[t % on.assets()] < 0.0) != (side == 1)) shifts.data()[t] = -kInfinity;
    }
    double* level = observed.row(side) + batch.offset;
    kernels().log_sum_exp(batch.paths, batch.values.row(0), batch.values.stride(), shifts.data(),
                          shifts.size(), level);
    for (std::size_t path = 0; path < batch.paths; ++path) level[path] -= log_count;
  }
}

}  // namespace fartail::detail
