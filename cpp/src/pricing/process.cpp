#include "pricing/process.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

bool is_diagonal(const Matrix& matrix) {
  const auto zeros = std::count(matrix.data(), matrix.data() + matrix.size(), 0.0);
  return static_cast<std::size_t>(zeros) == matrix.size() - matrix.rows();
}

}  // namespace

Process::Process(std::shared_ptr<const Clock> clock, std::vector<double> theta,
                 std::vector<double> sigma, const Matrix& corr, const char* drift_rule)
    : clock_(std::move(clock)), theta_(std::move(theta)), sigma_(std::move(sigma)) {
  covariance_ = Covariance(is_diagonal(corr) ? Matrix() : corr, sigma_);
  set_drift(drift_rule);
}

void Process::set_drift(const char* drift_rule) {
  drift_.assign(assets(), 0.0);
  for (std::size_t i = 0; i < assets(); ++i) {
    drift_[i] = -clock_->cumulant(along_asset(i).clock_tilt(1.0)).value;
    if (!std::isfinite(drift_[i])) {
      reject("the model has no martingale drift, because exp(X) has no finite mean",
             assets() > 1 ? text(" for asset ", i) : "", ": it needs ", drift_rule);
    }
  }
}

std::shared_ptr<const Process> Process::with_sigma_times(std::size_t asset, double factor) const {
  auto scaled = std::make_shared<Process>(*this);
  if (!is_subordinated()) scaled->clock_ = clock_->with_sigma(factor * clock_->sigma());
  scaled->sigma_[asset] *= factor;
  scaled->covariance_ = covariance_.with_deviations(scaled->sigma_);
  scaled->set_drift("room for a slightly larger sigma, to find vega");
  return scaled;
}

Direction Process::along(const double* c, const double* spread) const {
  Direction direction{0.0, 0.0, 0.0};
  for (std::size_t i = 0; i < assets(); ++i) {
    direction.drift += drift_[i] * c[i];
    direction.linear += theta_[i] * c[i];
    direction.quadratic += spread[i] * c[i];
  }
  // A singular covariance may round to just below 0.
  if (direction.quadratic < 0.0) direction.quadratic = 0.0;
  return direction;
}

Direction Process::along_asset(std::size_t asset) const {
  return {drift_[asset], theta_[asset], square(sigma_[asset])};
}

Taylor Process::cumulant(const Direction& c, double z) const {
  const Taylor kappa = clock_->cumulant(c.clock_tilt(z));
  const double speed = c.linear + c.quadratic * z;
  return {z * c.drift + kappa.value, c.drift + kappa.slope * speed,
          kappa.curvature * speed * speed + kappa.slope * c.quadratic};
}

double Process::cumulant(const double* u) const {
  std::vector<double> spread(assets());
  covariance_.times(1, u, spread.data());
  const double value = cumulant(along(u, spread.data()), 1.0).value;
  // Only an overflow gives NaN, and G grows without bound in every direction.
  return std::isnan(value) ? kInfinity : value;
}

Interval Process::domain(const Direction& c) const {
  const Interval s = clock_->domain();
  if (c.quadratic == 0.0) {
    if (c.linear == 0.0) return {-kInfinity, kInfinity};
    const double first = s.low / c.linear;
    const double second = s.high / c.linear;
    return {std::min(first, second), std::max(first, second)};
  }
  if (std::isinf(s.high)) return {-kInfinity, kInfinity};
  // The roots of z linear + z^2 quadratic / 2 = s.high, each in the form that does not cancel.
  const double sum = std::abs(c.linear) + std::sqrt(square(c.linear) + 2.0 * c.quadratic * s.high);
  const double near = 2.0 * s.high / sum;
  const double far = sum / c.quadratic;
  return c.linear > 0.0 ? Interval{-far, near} : Interval{-near, far};
}

std::shared_ptr<const Process> subordinated_process(std::shared_ptr<const Clock> clock,
                                                    const Values& sigma, const Values& theta,
                                                    const Matrix& corr, const char* drift_rule) {
  require_sigma(sigma);
  require_finite("theta", theta);
  require_within("theta", theta, -1e8, 1e8);
  std::size_t d = sigma.size() > 1 ? sigma.size() : std::max<std::size_t>(theta.size(), 1);
  if (d == 1 && !corr.empty()) d = corr.rows();
  if (d > kMostAssets) reject("a model has at most ", kMostAssets, " assets, got ", d);
  if (!corr.empty() && (corr.rows() != d || corr.cols() != d)) {
    reject("corr must be ", d, " by ", d, " for ", d, " assets, got ", corr.rows(), " by ",
           corr.cols());
  }
  return std::make_shared<Process>(std::move(clock), one_each("theta", theta, d, "assets"),
                                   one_each("sigma", sigma, d, "assets"),
                                   checked_correlation("corr", corr), drift_rule);
}

std::shared_ptr<const Process> one_asset_process(std::shared_ptr<const Clock> clock,
                                                 const char* drift_rule) {
  return std::make_shared<Process>(std::move(clock), std::vector{1.0}, std::vector{0.0}, Matrix(),
                                   drift_rule);
}

void require_sigma(const Values& sigma) {
  if (sigma.empty()) reject("sigma must hold at least one value");
  require_positive("sigma", sigma);
  require_within("sigma", sigma, 1e-10, 1e4);
}

}  // namespace fartail::detail
