#include "portfolio/holdings.hpp"

#include "numerics/checks.hpp"

namespace fartail::detail {

Holdings::Holdings(const MixtureLaw& law, const Values& weights)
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
  const auto motion_of = [&](std::size_t count) {
    return std::make_shared<LevyProcess>(
        calendar_clock(), Vector(drift.data(), drift.data() + count),
        law.covariance.subset({assets.data(), assets.data() + count}));
  };
  motion = motion_of(size());
  held_motion = held == size() ? motion : motion_of(held);
}

double Holdings::log_risky_part(double x) const {
  require_positive("x", x);
  if (x <= cash) reject("x must exceed ", cash, ", the value of the riskless assets, got ", x);
  return std::log(x - cash);
}

double Holdings::log_centre(double t) const {
  Vector logs(levels.data(), levels.data() + held);
  kernels().add_scaled(held, t, drift.data(), logs.data());
  return log_sum(logs.data(), held);
}

SignedSum Holdings::put(const Vector& log_values, double log_x, double t, Shape shape) const {
  Matrix log_terms(1, held);
  std::copy_n(log_values.data(), held, log_terms.data());
  return {held_motion->on(TimeGrid({t})), log_terms, {}, log_x, Kind::put, shape};
}

double Holdings::variance_of(const Vector& c) const {
  return std::max(0.0, dot(c, cov().times(c)));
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
