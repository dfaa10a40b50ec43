#include <cmath>

#include "fartail/models.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "pricing/process.hpp"
#include "random/scalar_draws.hpp"

namespace fartail {
namespace detail {
namespace {

/// Exponential jumps in one direction. Without any, their rate is infinite and they add nothing.
struct Jumps {
  Jumps(double jump_intensity, double eta)
      : intensity(jump_intensity), rate(jump_intensity > 0.0 ? eta : kInfinity) {}

  Taylor cumulant(double s) const {
    if (intensity == 0.0) return {0.0, 0.0, 0.0};
    const double slack = rate - s;
    if (!(slack > 0.0)) return {kInfinity, kInfinity, kInfinity};
    const double slope = intensity * rate / square(slack);
    return {intensity * s / slack, slope, 2.0 * slope / slack};
  }

  Complex cumulant(Complex s) const {
    return intensity == 0.0 ? 0.0 : intensity * quotient(s, rate - s);
  }

  double tilted_intensity(double s) const { return intensity / (1.0 - s / rate); }

  double intensity;
  double rate;
};

class KouClock final : public Clock {
 public:
  KouClock(double sigma, const Jumps& up, const Jumps& down)
      : sigma_(sigma), up_(up), down_(down) {}

  Taylor cumulant(double s) const override {
    const Taylor up = up_.cumulant(s);
    const Taylor down = down_.cumulant(-s);
    const double variance = square(sigma_);
    return {0.5 * variance * s * s + up.value + down.value, variance * s + up.slope - down.slope,
            variance + up.curvature + down.curvature};
  }

  Complex cumulant(Complex s) const override {
    return 0.5 * square(sigma_) * s * s + up_.cumulant(s) + down_.cumulant(-s);
  }

  Interval domain() const override { return {-down_.rate, up_.rate}; }

  ClockStep step(double dt, double s) const override {
    return [ups = Poisson(dt * up_.tilted_intensity(s)),
            downs = Poisson(dt * down_.tilted_intensity(-s)), up_size = 1.0 / (up_.rate - s),
            down_size = 1.0 / (down_.rate + s), deviation = sigma_ * std::sqrt(dt),
            s](RandomState& state, std::size_t n, double* out) {
      kernels().normals(state, n, out);
      ScalarDraws draws(state);
      for (std::size_t i = 0; i < n; ++i) {
        const double rise = up_size * draws.gamma(ups.quantile(draws.uniform()));
        const double fall = down_size * draws.gamma(downs.quantile(draws.uniform()));
        out[i] = deviation * (deviation * s + out[i]) + rise - fall;
      }
    };
  }

  double sigma() const override { return sigma_; }

  std::shared_ptr<const Clock> with_sigma(double sigma) const override {
    return std::make_shared<KouClock>(sigma, up_, down_);
  }

 private:
  double sigma_;
  Jumps up_;
  Jumps down_;
};

std::shared_ptr<const Process> kou_process(double sigma, double intensity, double p_up,
                                           double eta_up, double eta_down) {
  require_sigma(sigma);
  require_non_negative("intensity", intensity);
  require_within("intensity", intensity, 0.0, 1e8);
  if (!(p_up >= 0.0 && p_up <= 1.0)) reject("p_up must lie in [0, 1], got ", p_up);
  require_positive("eta_up", eta_up);
  require_positive("eta_down", eta_down);
  require_within("eta_up", eta_up, 0.0, 1e8);
  require_within("eta_down", eta_down, 1e-8, 1e8);
  return one_asset_process(std::make_shared<KouClock>(sigma, Jumps(intensity * p_up, eta_up),
                                                      Jumps(intensity * (1.0 - p_up), eta_down)),
                           "eta_up > 1");
}

}  // namespace
}  // namespace detail

Kou::Kou(double sigma, double intensity, double p_up, double eta_up, double eta_down)
    : Model(detail::kou_process(sigma, intensity, p_up, eta_up, eta_down)) {}

}  // namespace fartail
