#include <cmath>

#include "fartail/models.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "pricing/process.hpp"
#include "random/scalar_draws.hpp"

namespace fartail {
namespace detail {
namespace {

class MertonClock final : public Clock {
 public:
  MertonClock(double sigma, double intensity, double jump_mean, double jump_std)
      : sigma_(sigma), intensity_(intensity), mean_(jump_mean), variance_(square(jump_std)) {
    require_sigma(sigma);
    require_non_negative("intensity", intensity);
    require_within("intensity", intensity, 0.0, 1e8);
    require_finite("jump_mean", jump_mean);
    require_non_negative("jump_std", jump_std);
    // Without jumps their sizes must not overflow anything.
    if (intensity == 0.0) mean_ = variance_ = 0.0;
  }

  Taylor cumulant(double s) const override {
    const double rate = intensity_ * std::exp(jump_exponent(s));
    const double jump = mean_ + variance_ * s;
    return {value(s), square(sigma_) * s + rate * jump,
            square(sigma_) + rate * (jump * jump + variance_)};
  }

  Complex cumulant(Complex s) const override { return value(s); }

  Interval domain() const override { return {-kInfinity, kInfinity}; }

  ClockStep step(double dt, double s) const override {
    return [jumps = Poisson(dt * intensity_ * std::exp(jump_exponent(s))),
            jump = mean_ + variance_ * s, jump_variance = variance_,
            diffusion = square(sigma_) * dt, s](RandomState& state, std::size_t n, double* out) {
      kernels().normals(state, n, out);
      ScalarDraws draws(state);
      for (std::size_t i = 0; i < n; ++i) {
        const double count = jumps.quantile(draws.uniform());
        out[i] =
            diffusion * s + count * jump + std::sqrt(diffusion + count * jump_variance) * out[i];
      }
    };
  }

  bool allows_bent_contour() const override { return intensity_ == 0.0; }

  double sigma() const override { return sigma_; }

  std::shared_ptr<const Clock> with_sigma(double sigma) const override {
    return std::make_shared<MertonClock>(sigma, intensity_, mean_, std::sqrt(variance_));
  }

 private:
  template <class Number>
  Number jump_exponent(Number s) const {
    return s * (mean_ + 0.5 * variance_ * s);
  }

  template <class Number>
  Number value(Number s) const {
    return 0.5 * square(sigma_) * s * s + intensity_ * exp_minus_one(jump_exponent(s));
  }

  double sigma_;
  double intensity_;
  double mean_;
  double variance_;
};

}  // namespace
}  // namespace detail

Merton::Merton(double sigma, double intensity, double jump_mean, double jump_std)
    : Model(detail::one_asset_process(
          std::make_shared<detail::MertonClock>(sigma, intensity, jump_mean, jump_std),
          "a smaller jump_mean and jump_std")) {}

}  // namespace fartail
