#include "clocks/clock.hpp"
#include "numerics/gamma_function.hpp"

namespace fartail::detail {
namespace {

class GammaClock final : public Clock {
 public:
  explicit GammaClock(double nu) : nu_(nu) { domain = {-kInfinity, 1.0 / nu}; }

  Taylor at(double s) const override {
    const double slack = 1.0 - nu_ * s;
    if (!(slack > 0.0)) return {kInfinity, kInfinity, kInfinity};
    return {-std::log1p(-nu_ * s) / nu_, 1.0 / slack, nu_ / square(slack)};
  }

  Complex at(Complex s) const override { return -log_one_plus(-nu_ * s) / nu_; }
  Complex slope(Complex s) const override { return quotient(1.0, 1.0 - nu_ * s); }

  std::optional<LogTimeDensity> density(double dt) const override {
    const double shape = dt / nu_;
    const double constant = 0.5 * std::log(shape) - kLogRootTwoPi - stirling_remainder(shape);
    return LogTimeDensity{std::log(dt), constant, shape, 0.0, shape};
  }

  StepSampler step(double dt, double s) const override {
    const double scale = nu_ / (1.0 - nu_ * s);
    return [shape = dt / nu_, scale](RandomState& state, std::size_t n, double* out) {
      kernels().gammas(state, shape, scale, n, out);
    };
  }

 private:
  double nu_;
};

}  // namespace

std::shared_ptr<const Clock> gamma_clock(double nu) { return std::make_shared<GammaClock>(nu); }

}  // namespace fartail::detail
