#include "portfolio/holdings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {

Holdings::Holdings(const NormalMixture& law, const Values& weights)
    : mixing(law.mixing), assets(law.size()) {
  require_non_negative("weights", weights);
  amounts = one_each("weights", weights, size(), "assets");
  std::iota(assets.begin(), assets.end(), 0);
  if (kernels().largest(size(), amounts.data()) == 0.0) reject("weights must not all be 0");
  const auto is_risky = [&](std::size_t i) {
    return law.covariance.deviations()[i] > 0.0 ||
           (law.drift[i] != 0.0 && mixing->log_density() != nullptr);
  };
  held = std::stable_partition(assets.begin(), assets.end(),
                               [&](std::size_t i) { return amounts[i] > 0.0 && is_risky(i); }) -
         assets.begin();
  for (const std::size_t i : assets) {
    total_weight += amounts[i];
    log_weights.push_back(amounts[i] > 0.0 ? std::log(amounts[i]) : 0.0);
    levels.push_back(log_weights.back() + law.shift[i]);
    if (amounts[i] > 0.0 && !is_risky(i))
      cash += amounts[i] *
              std::exp(law.shift[i] + (law.drift[i] != 0.0 ? law.drift[i] * mixing->mean() : 0.0));
    drift.push_back(law.drift[i]);
    deviations.push_back(law.covariance.deviations()[i]);
  }
  require_finite("sum(weights)", total_weight);
  if (kernels().largest(held, deviations.data()) <= 0.0)
    reject("cov must give some asset held a positive variance");
  cov = submatrix(law.covariance.correlation(), {assets.data(), assets.data() + held});
  for (std::size_t t = 0; t < cov.size(); ++t)
    cov.data()[t] *= deviations[t / held] * deviations[t % held];
  const Matrix loadings = law.covariance.loadings();
  root = Matrix(loadings.rows(), size());
  for (std::size_t f = 0; f < root.rows(); ++f) {
    for (std::size_t i = 0; i < size(); ++i) root(f, i) = loadings(f, assets[i]);
  }
}

double Holdings::log_room(double x) const {
  require_positive("x", x);
  if (x <= cash) reject("x must exceed ", cash, ", the value of the riskless assets, got ", x);
  return std::log(x - cash);
}

Vector Holdings::times_cov(const Vector& c) const {
  Vector result(held);
  for (std::size_t i = 0; i < held; ++i) result[i] = kernels().dot(held, cov.row(i), c.data());
  return result;
}

double Holdings::variance_of(const Vector& c) const {
  return std::max(0.0, kernels().dot(held, times_cov(c).data(), c.data()));
}

double Holdings::clock_tilt(const Vector& c) const {
  return 0.5 * variance_of(c) - kernels().dot(held, drift.data(), c.data());
}

double Holdings::clock_rate() const {
  const auto tail = mixing->tail();
  return tail ? tail->rate : kInfinity;
}

Vector Holdings::by_asset(const Vector& c) const {
  Vector result(size(), 0.0);
  for (std::size_t i = 0; i < held; ++i) result[assets[i]] = c[i];
  return result;
}

}  // namespace fartail::detail
