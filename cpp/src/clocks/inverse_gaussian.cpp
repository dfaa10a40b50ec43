#include "clocks/clock.hpp"

namespace fartail::detail {
namespace {

class InverseGaussianClock final : public Clock {
 public:
  explicit InverseGaussianClock(double nu) : nu_(nu) { domain = {-kInfinity, 0.5 / nu}; }

  Taylor at(double s) const override {
    const double slack = slack_at(s);
    if (!(slack >= 0.0)) return {kInfinity, kInfinity, kInfinity};
    const double root = std::sqrt(slack);
    return {2.0 * s / (1.0 + root), 1.0 / root, nu_ / (slack * root)};
  }

  Complex at(Complex s) const override {
    return quotient(2.0 * s, 1.0 + std::sqrt(1.0 - 2.0 * nu_ * s));
  }

  Complex slope(Complex s) const override { return quotient(1.0, std::sqrt(1.0 - 2.0 * nu_ * s)); }

  std::optional<LogTimeDensity> density(double dt) const override {
    const double shape = dt / nu_;
    const double constant = 0.5 * std::log(shape) - kLogRootTwoPi;
    return LogTimeDensity{std::log(dt), constant, -0.5, 0.5 * shape, 0.5 * shape};
  }

  StepSampler step(double dt, double s) const override {
    return [inverse_mean = std::sqrt(slack_at(s)) / dt, root_shape = dt / std::sqrt(nu_)](
               RandomState& state, std::size_t n, double* out) {
      kernels().inverse_gaussians(state, inverse_mean, root_shape, n, out);
    };
  }

 private:
  /// 1 - 2 nu s. The domain is closed, and a few roundings must not push its edge outside.
  double slack_at(double s) const {
    const double slack = 1.0 - 2.0 * nu_ * s;
    return slack < 0.0 && slack > -8.0 * kEpsilon ? 0.0 : slack;
  }

  double nu_;
};

}  // namespace

std::shared_ptr<const Clock> inverse_gaussian_clock(double nu) {
  return std::make_shared<InverseGaussianClock>(nu);
}

}  // namespace fartail::detail
