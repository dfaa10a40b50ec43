#include "payoffs/geometric_proxy.hpp"

#include <numeric>

namespace fartail::detail {
namespace {

// Below this share of its assets' variances, the proxy's is that of a perfect hedge.
constexpr double kLeastProxyVariance = 1e-8;
// Every held asset keeps this share, so that its log is finite.
constexpr double kLeastProxyShare = 1e-100;

/// The held assets, and a last coordinate that is the clock.
LevyProcess with_clock(const LevyProcess& whole, const std::vector<std::size_t>& held) {
  const std::size_t d = held.size();
  const Covariance part = whole.covariance.subset(held);
  Matrix correlation = part.correlation().empty() ? Matrix() : Matrix(d + 1, d + 1);
  for (std::size_t i = 0; i < d && !correlation.empty(); ++i)
    std::copy_n(part.correlation().row(i), d, correlation.row(i));
  if (!correlation.empty()) correlation(d, d) = 1.0;
  Vector deviations = part.deviations();
  deviations.push_back(0.0);
  LevyProcess process({whole.driver, whole.clock}, Vector(d + 1, 1.0),
                      {std::move(correlation), std::move(deviations)});
  for (std::size_t i = 0; i < d; ++i) {
    process.theta[i] = whole.theta[held[i]];
    process.drift[i] = whole.drift[held[i]];
  }
  return process;
}

}  // namespace

GeometricProxy::GeometricProxy(const Trade& basket, const Vector& shares, double most_gap)
    : levels(basket.underlying.steps()), trade{basket.claim, {}, basket.log_discount} {
  const Underlying& on = basket.underlying;
  const LevyProcess& whole = *on.law->given_clock();
  const TimeGrid& grid = on.law->grid;
  Vector weights(on.assets());
  for (const std::size_t i : on.held) weights[i] = std::max(shares[i], kLeastProxyShare);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  double gross = 0.0;
  double gap = 0.0;
  for (const std::size_t i : on.held) {
    weights[i] /= total;
    gap += weights[i] * (std::log(weights[i]) - std::log(on.share_today(i) + kLeastProxyShare));
    for (std::size_t j = 0; j < grid.steps(); ++j)
      levels[j] += weights[i] * (on.log_forwards(j, i) - on.log_holdings[i]);
    gross += weights[i] * whole.covariance(i, i);
  }
  const double start = on.risky_today * std::exp(-std::min(gap, most_gap));
  for (std::size_t j = 0; j < grid.steps(); ++j)
    levels[j] +=
        std::log(start) - std::max(gap - most_gap, 0.0) * grid.times[j] / grid.times.back();
  const Vector product = whole.covariance.times(weights);
  const Direction mean = whole.along(weights.data(), product.data());
  is_usable = mean.quadratic > kLeastProxyVariance * gross;
  if (!is_usable) return;
  drift = mean.drift;
  theta = mean.linear;
  deviation = std::sqrt(mean.quadratic);
  for (const std::size_t i : on.held) {
    const double loading = product[i] / deviation;
    assets.push_back(
        {i, weights[i], loading, std::max(whole.covariance(i, i) - square(loading), 0.0)});
    lift += 0.5 * weights[i] * assets.back().own_variance;
    all_rise = all_rise && loading > 0.0;
  }
  process = std::make_shared<LevyProcess>(with_clock(whole, on.held));
  law = process->on(grid);

  // Routes expect a martingale, so the rest of the proxy's growth is its carry.
  const auto single =
      std::make_shared<LevyProcess>(std::shared_ptr<const Clock>(whole.driver, whole.clock),
                                    Vector{theta + lift}, Covariance(Matrix(), {deviation}));
  const double growth = single->cumulant(Vector{1.0});
  single->drift[0] = -growth;
  Underlying& alone = trade.underlying = on.flattened();
  alone.law = single->on(grid);
  alone.basket_today = start + (on.basket_today - on.risky_today);
  alone.risky_spots = {alone.risky_today = start};
  alone.log_holdings = {std::log(start)};
  for (std::size_t j = 0; j < grid.steps(); ++j)
    alone.log_forwards(j, 0) = levels[j] + (drift + growth) * grid.times[j];
  is_usable = std::isfinite(growth) && std::isnormal(start);
}

}  // namespace fartail::detail
