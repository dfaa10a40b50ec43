// Merton (1976). A tilt changes the intensity and the mean of the jumps.
#include "models/poisson_series.hpp"
#include "random/scalar_draws.hpp"

namespace fartail::detail {
namespace {

struct NormalJump final : Cumulant {
  NormalJump() { is_normal = true; }

  Taylor at(double s) const override { return {exponent(s), mean + variance * s, variance}; }
  Complex at(Complex s) const override { return exponent(s); }

  template <class Number>
  Number exponent(Number s) const {
    return s * (mean + 0.5 * variance * s);
  }

  double mean = 0.0;
  double variance = 0.0;
};

class MertonDriver final : public Driver {
 public:
  MertonDriver(double sigma, double intensity, double jump_mean, double jump_std)
      : sigma_(sigma), intensity_(intensity) {
    may_bend = intensity == 0.0;  // the jumps' transform grows doubly exponentially off the axis
    // Without jumps their sizes must not overflow anything.
    if (intensity == 0.0) return;
    jump_.mean = jump_mean;
    jump_.variance = square(jump_std);
  }

  Taylor at(double s) const override {
    const double rate = intensity_ * std::exp(jump_.exponent(s));
    const double jump = jump_.mean + jump_.variance * s;
    return {value(s), square(sigma_) * s + rate * jump,
            square(sigma_) + rate * (jump * jump + jump_.variance)};
  }

  Complex at(Complex s) const override { return value(s); }

  StepSampler step(double dt, double s) const override {
    return [jumps = Poisson(dt * intensity_ * std::exp(jump_.exponent(s))),
            jump = jump_.mean + jump_.variance * s, jump_variance = jump_.variance,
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

  std::optional<JumpDiffusion> jump_diffusion() const override {
    return intensity_ > 0.0 ? std::optional(JumpDiffusion{square(sigma_), intensity_, jump_})
                            : std::nullopt;
  }

 private:
  template <class Number>
  Number value(Number s) const {
    return 0.5 * square(sigma_) * s * s + intensity_ * exp_minus_one(jump_.exponent(s));
  }

  double sigma_;
  double intensity_;
  NormalJump jump_;
};

// Prices in the fitted model need the diffusion to damp their integrand, hence the floor on sigma.
std::vector<Parameter> merton_parameters(double v) {
  const Interval any{-kInfinity, kInfinity};
  return {
      sigma_parameter({0.8 * v, 0.6 * v, 0.8 * v, 0.8 * v}, 0.01 * v),
      {"intensity", require_non_negative, {0.0, 1e8}, {0.0, 1e3}, {0.5, 3.0, 0.1, 0.5}},
      {"jump_mean", require_finite, any, any, {-0.5 * v, -0.2 * v, -1.5 * v, 0.5 * v}},
      {"jump_std", require_non_negative, any, {0.0, kInfinity}, {0.7 * v, 0.4 * v, v, 0.5 * v}}};
}

std::shared_ptr<const Process> merton_process(const Arguments& given) {
  const auto driver = std::make_shared<MertonDriver>(given[0], given[1], given[2], given[3]);
  return martingale(LevyProcess(driver), "a smaller jump_mean and jump_std");
}

}  // namespace

extern constexpr Family kMerton{ModelFamily::merton, "Merton", merton_parameters,
                                merton_process,      nullptr,  by_poisson_series};

}  // namespace fartail::detail

fartail::Merton::Merton(double sigma, double intensity, double jump_mean, double jump_std)
    : Model(detail::instance(detail::kMerton, {sigma, intensity, jump_mean, jump_std})) {}
