#include "claims/basket_option.hpp"

#include "numerics/checks.hpp"

namespace fartail::detail {

BasketOption::BasketOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
                           const Values& amounts, Shape payout)
    : kind(side), shape(payout) {
  require_positive("strike", strike);
  require_non_negative("weights", amounts);
  if (kernels().largest(amounts.size(), amounts.vector().data()) == 0.0)
    reject("weights must not all be 0");
  fixings = schedule.times(expiry);
  strikes = strike.vector();
  maturity = expiry;
  weights = amounts.vector();
  is_unbounded = kind == Kind::call && shape == Shape::vanilla;
  sees_basket_alone = true;
}

std::optional<double> BasketOption::known_value(const Underlying& on, std::size_t strike) const {
  if (on.steps() > 0) return std::nullopt;
  const double gain = std::max(0.0, sign_of(kind) * (on.basket_today - strikes[strike]));
  return shape == Shape::indicator && gain > 0.0 ? 1.0 : gain;
}

void BasketOption::pay(const Underlying& on, std::size_t strike, std::size_t n,
                       const Panel& observed, double* amount, double* log_size) const {
  const double sign = sign_of(kind);
  const double* level = observed.row(0);
  double* threshold = log_size;
  std::fill_n(threshold, n, log_strike(on, strike));
  for (std::size_t i = 0; i < n && !on.signs.empty(); ++i)
    threshold[i] = log_add(threshold[i], observed.row(1)[i]);
  if (shape == Shape::indicator) {
    for (std::size_t i = 0; i < n; ++i)
      amount[i] = sign * (level[i] - threshold[i]) > 0.0 ? 1.0 : 0.0;
    std::fill_n(log_size, n, 0.0);
    return;
  }
  // The payoff is the larger of level and threshold, times 1 - smaller / larger.
  for (std::size_t i = 0; i < n; ++i) {
    const double log_level = level[i];
    const double log_threshold = threshold[i];
    const double gap = sign * (log_threshold - log_level);
    amount[i] = gap < 0.0 ? gap : 0.0;
    log_size[i] = log_level > log_threshold ? log_level : log_threshold;
  }
  kernels().exp(n, amount, 0.0, amount);
  for (std::size_t i = 0; i < n; ++i) amount[i] = 1.0 - amount[i];
}

void BasketOption::log_extreme(const Underlying& on, const PathBatch& batch, Kind side,
                               double* out) const {
  const double sign = sign_of(side);
  std::fill_n(out, batch.paths, on.is_seen_today() ? sign * std::log(on.basket_today) : -kInfinity);
  Buffer basket(batch.paths);
  for (std::size_t step = 0; step < watched(on); ++step) {
    on.log_basket(batch, step, basket.data());
    for (std::size_t path = 0; path < batch.paths; ++path) {
      const double so_far = out[path];
      const double now = sign * basket[path];
      out[path] = now > so_far ? now : so_far;
    }
  }
  for (std::size_t path = 0; path < batch.paths; ++path) out[path] *= sign;
}

SumOption::SumOption(const Values& strike, double expiry, Kind side, const Values& amounts,
                     Shape payout)
    : BasketOption(strike, expiry > 0.0 ? expiry : 1.0, side, 1, amounts, payout) {
  require_non_negative("maturity", expiry);
  if (expiry == 0.0) fixings = {maturity = 0.0};
}

Vector SumOption::log_strikes(const Underlying& on) const {
  Vector logs;
  for (std::size_t strike = 0; strike < strikes.size(); ++strike) {
    if (known_value(on, strike)) return {};
    logs.push_back(log_strike(on, strike));
  }
  return logs;
}

std::optional<double> SumOption::known_value(const Underlying& on, std::size_t strike) const {
  const double left = strikes[strike] - known_part(on);
  if (left > 0.0 || !on.signs.empty() || on.steps() == 0)
    return BasketOption::known_value(on, strike);
  const double forwards = std::exp(log_sum(on.log_forwards.data(), on.log_forwards.size()));
  return std::max(0.0, sign_of(kind) * (forwards / fixings.size() - left));
}

SignedSum SumOption::sum(const Underlying& on, std::size_t strike) const {
  SignedSum mean = on.sum(log_strike(on, strike), kind, shape);
  const double log_count = std::log(fixings.size());
  for (std::size_t t = 0; t < mean.log_terms.size(); ++t) mean.log_terms.data()[t] -= log_count;
  return mean;
}

void SumOption::observe(const Underlying& on, const PathBatch& batch, Panel& observed) const {
  const double log_count = std::log(fixings.size());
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
