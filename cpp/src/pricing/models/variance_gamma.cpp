#include <cmath>

#include "fartail/models.hpp"
#include "numerics/checks.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/log_space.hpp"
#include "pricing/process.hpp"

namespace fartail {
namespace detail {
namespace {

class GammaClock final : public Clock {
 public:
  explicit GammaClock(double nu) : nu_(nu) {
    require_positive("nu", nu);
    require_within("nu", nu, 1e-16, 1e8);
  }

  Taylor cumulant(double s) const override {
    const double slack = 1.0 - nu_ * s;
    if (!(slack > 0.0)) return {kInfinity, kInfinity, kInfinity};
    return {-std::log1p(-nu_ * s) / nu_, 1.0 / slack, nu_ / square(slack)};
  }

  Complex cumulant(Complex s) const override { return -log_one_plus(-nu_ * s) / nu_; }

  Complex slope(Complex s) const override { return quotient(1.0, 1.0 - nu_ * s); }

  std::optional<LogClockDensity> density(double dt) const override {
    const double shape = dt / nu_;
    return LogClockDensity{std::log(dt),
                           0.5 * std::log(shape) - kLogRootTwoPi - stirling_remainder(shape), shape,
                           0.0, shape};
  }

  Interval domain() const override { return {-kInfinity, 1.0 / nu_}; }

  ClockStep step(double dt, double s) const override {
    return [shape = dt / nu_, scale = nu_ / (1.0 - nu_ * s)](RandomState& state, std::size_t n,
                                                             double* out) {
      kernels().gammas(state, shape, scale, n, out);
    };
  }

 private:
  double nu_;
};

}  // namespace
}  // namespace detail

VarianceGamma::VarianceGamma(const Values& sigma, double nu, const Values& theta,
                             const Matrix& corr)
    : Model(
          detail::subordinated_process(std::make_shared<detail::GammaClock>(nu), sigma, theta, corr,
                                       "nu (theta + sigma^2 / 2) < 1; lower nu, theta or sigma")) {}

}  // namespace fartail
