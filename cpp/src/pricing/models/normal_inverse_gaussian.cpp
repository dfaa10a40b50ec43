#include <cmath>

#include "fartail/models.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "pricing/models/normal_inverse_gaussian.hpp"
#include "pricing/process.hpp"

namespace fartail {
namespace detail {
namespace {

class InverseGaussianClock final : public Clock {
 public:
  explicit InverseGaussianClock(double nu) : nu_(nu) {
    require_positive("nu", nu);
    require_within("nu", nu, 1e-16, 1e8);
  }

  Taylor cumulant(double s) const override {
    const double slack = slack_at(s);
    if (!(slack >= 0.0)) return {kInfinity, kInfinity, kInfinity};
    const double root = std::sqrt(slack);
    return {2.0 * s / (1.0 + root), 1.0 / root, nu_ / (slack * root)};
  }

  Complex cumulant(Complex s) const override {
    return quotient(2.0 * s, 1.0 + std::sqrt(1.0 - 2.0 * nu_ * s));
  }

  Complex slope(Complex s) const override { return quotient(1.0, std::sqrt(1.0 - 2.0 * nu_ * s)); }

  std::optional<LogClockDensity> density(double dt) const override {
    const double shape = dt / nu_;
    return LogClockDensity{std::log(dt), 0.5 * std::log(shape) - kLogRootTwoPi, -0.5, 0.5 * shape,
                           0.5 * shape};
  }

  Interval domain() const override { return {-kInfinity, 0.5 / nu_}; }

  ClockStep step(double dt, double s) const override {
    return [inverse_mean = std::sqrt(slack_at(s)) / dt, root_shape = dt / std::sqrt(nu_)](
               RandomState& state, std::size_t n, double* out) {
      kernels().inverse_gaussians(state, inverse_mean, root_shape, n, out);
    };
  }

 private:
  /// 1 - 2 nu s. The domain is closed, and rounding must not push its edge outside.
  double slack_at(double s) const {
    const double slack = 1.0 - 2.0 * nu_ * s;
    return slack < 0.0 && slack > -8.0 * kEpsilon ? 0.0 : slack;
  }

  double nu_;
};

}  // namespace

ClockParameters nig_clock_parameters(double alpha, double beta, double delta) {
  require_positive("alpha", alpha);
  require_finite("beta", beta);
  require_positive("delta", delta);
  if (std::abs(beta) >= alpha) {
    reject("beta must lie in (-alpha, alpha), got beta = ", beta, " and alpha = ", alpha);
  }
  if (beta + 1.0 > alpha) {
    reject("the model has no martingale drift, because exp(X) has no finite mean: it needs ",
           "beta + 1 <= alpha, got beta = ", beta, " and alpha = ", alpha);
  }
  const double gamma = std::sqrt((alpha - beta) * (alpha + beta));
  return {std::sqrt(delta / gamma), 1.0 / (delta * gamma), beta * delta / gamma};
}

}  // namespace detail

NormalInverseGaussian::NormalInverseGaussian(const Values& sigma, double nu, const Values& theta,
                                             const Matrix& corr)
    : Model(detail::subordinated_process(
          std::make_shared<detail::InverseGaussianClock>(nu), sigma, theta, corr,
          "2 nu (theta + sigma^2 / 2) <= 1; lower nu, theta or sigma")) {}

NormalInverseGaussian NormalInverseGaussian::from_alpha_beta(double alpha, double beta,
                                                             double delta) {
  const detail::ClockParameters clock = detail::nig_clock_parameters(alpha, beta, delta);
  return {clock.sigma, clock.nu, clock.theta};
}

}  // namespace fartail
