#include "claims/basket_option.hpp"

#include "numerics/checks.hpp"

namespace fartail::detail {

BasketOption::BasketOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
                           const Values& amounts)
    : BasketOption(strike, expiry, side, schedule.times(expiry), amounts, Shape::vanilla) {
  require_positive("strike", strike);
  require_non_negative("weights", amounts);
}

BasketOption::BasketOption(const Values& strike, double expiry, Kind side, Vector times,
                           const Values& amounts, Shape payout)
    : kind(side), shape(payout) {
  require_finite("strike", strike);
  require_finite("weights", amounts);
  const Vector& all = amounts.vector();
  if (!all.empty() && std::all_of(all.begin(), all.end(), [](double it) { return it == 0.0; }))
    reject("weights must not all be 0");
  fixings = std::move(times);
  strikes = strike.vector();
  maturity = expiry;
  weights = amounts.vector();
  const auto gains = [this](double weight) { return sign_of(kind) * weight > 0.0; };
  is_unbounded = shape == Shape::vanilla &&
                 (all.empty() ? gains(1.0) : std::any_of(all.begin(), all.end(), gains));
  sees_basket_alone = true;
}

std::optional<double> BasketOption::known_value(const Underlying& on, std::size_t strike) const {
  if (on.steps() > 0) return std::nullopt;
  return value_at(level_today(on), strike);
}

double BasketOption::value_at(double level, std::size_t strike) const {
  const double gain = std::max(0.0, sign_of(kind) * (level - strikes[strike]));
  return shape == Shape::indicator && gain > 0.0 ? 1.0 : gain;
}

void BasketOption::pay(const Underlying& on, std::size_t strike, std::size_t n,
                       const Panel& observed, double* amount, double* log_size) const {
  const double sign = sign_of(kind);
  const double* level = observed.row(0);
  if (const double surplus = log_surplus(on, strike); surplus > -kInfinity) {
    for (std::size_t i = 0; i < n; ++i) amount[i] = log_add(level[i], surplus);
    level = amount;
  }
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

}  // namespace fartail::detail
