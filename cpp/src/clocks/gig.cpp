// The generalized inverse Gaussian law, which includes the gamma, inverse gamma and inverse
// Gaussian (Jørgensen 1982).

#include "clocks/mixing.hpp"
#include "numerics/checks.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/gig_integral.hpp"
#include "numerics/log_space.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

/// In y = log T - origin, the log density is its peak less up r(y) and down r(-y), where
/// r(y) = exp(y) - 1 - y.
struct LogGig final : Density {
  LogGig(double lam, double delta, double gamma, double log_scaled) {
    const double x = delta * gamma;
    const double curvature = std::hypot(lam, x);
    const double larger = 0.5 * (curvature + std::abs(lam));
    const double smaller = 0.25 * x * (x / larger);
    up = lam > 0.0 ? larger : smaller;
    down = lam > 0.0 ? smaller : larger;
    origin = lam > 0.0 ? std::log(2.0 * up) - 2.0 * std::log(gamma)
                       : 2.0 * std::log(delta) - std::log(2.0 * down);
    log_up = 2.0 * std::log(gamma) + origin - kLogTwo;
    log_down = 2.0 * std::log(delta) - origin - kLogTwo;
    peak = x == 0.0 ? 0.5 * std::log(curvature) - kLogRootTwoPi - stirling_remainder(curvature)
                    : lam * (origin - lam / (curvature + x)) - log_scaled;
  }

  double log_pdf(double y) const override {
    const auto part = [](double size, double log_size, double u) {
      // Far out `size` may have underflowed, and exp(u) may overflow.
      return u < 500.0 ? size * exp_remainder(u) : std::exp(log_size + u);
    };
    return peak - part(up, log_up, y) - part(down, log_down, -y);
  }

  Landmarks landmarks() const override { return {0.0, 1.0 / std::sqrt(1.0 + up + down)}; }

  double up;
  double down;
  double log_up;
  double log_down;
  double origin;
  double peak;
};

class GigMixing final : public Mixing {
 public:
  GigMixing(double lam, double delta, double gamma)
      : lam_(lam),
        delta_(delta),
        gamma_(gamma),
        log_scaled_(log_scaled_gig(lam, delta, gamma)),
        log_density_(lam, delta, gamma, log_scaled_) {}

  double mean() const override { return mean_at(lam_); }

  double variance() const override {
    const double first = mean();
    if (delta_ == 0.0) return first * first / lam_;
    if (gamma_ == 0.0) return lam_ < -2.0 ? first * first / (-lam_ - 2.0) : kInfinity;
    // A very narrow law's two moments would cancel, by more than its normal limit errs from 1e7 on.
    const double curvature = std::hypot(lam_, delta_ * gamma_);
    if (lam_ == -0.5) return first * first / (delta_ * gamma_);
    return curvature > 1e7 ? first * first / curvature : first * (mean_at(lam_ + 1.0) - first);
  }

  double log_mgf(double s) const override {
    if (s == 0.0) return 0.0;
    const double tilted_gamma = gamma_after(s);
    if (!(tilted_gamma > 0.0 || (tilted_gamma == 0.0 && lam_ < 0.0))) return kInfinity;
    if (s == -kInfinity) return s;
    if (delta_ == 0.0) return -lam_ * std::log1p(-2.0 * s / square(gamma_));
    const double bessel =
        lam_ == -0.5 ? 0.0 : log_scaled_gig(lam_, delta_, tilted_gamma) - log_scaled_;
    return bessel + 2.0 * delta_ * s / (gamma_ + tilted_gamma);
  }

  std::optional<TailConstants> tail() const override {
    return TailConstants{0.5 * square(gamma_), 0.0, lam_ - 1.0, delta_ * gamma_ - log_scaled_};
  }

  std::shared_ptr<const Mixing> tilted(double s) const override {
    require_tilt(*this, s);
    return gig_mixing(lam_, delta_, gamma_after(s));
  }

  const Density* log_density() const override { return &log_density_; }
  double log_origin() const override { return log_density_.origin; }

  void draw_logs(RandomState& state, std::size_t n, double* out) const override {
    const Kernels& kernel = kernels();
    if (lam_ == -0.5) {
      kernel.inverse_gaussians(state, gamma_ / delta_, delta_, n, out);
      kernel.log(n, out, out);
      return;
    }
    if (delta_ > 0.0 && gamma_ > 0.0) {
      Mixing::draw_logs(state, n, out);
      return;
    }
    // Gamma(a) = Gamma(a + 1) U^(1 / a), in logs because a tiny shape underflows.
    const double shape = std::abs(lam_);
    Buffer uniform(n);
    kernel.gammas(state, shape + 1.0, 1.0 / shape, n, out);
    kernel.uniforms(state, n, uniform.data());
    kernel.log(n, out, out);
    kernel.log(n, uniform.data(), uniform.data());
    for (std::size_t i = 0; i < n; ++i)
      out[i] = log_density_.origin + std::copysign(1.0, lam_) * (out[i] + uniform[i] / shape);
  }

  // The exponents of the two Bessel functions and of the drift combine into one that cannot cancel.
  double log_kernel(double dimension, double r, double a) const override {
    const double d = std::hypot(delta_, r);
    const double g = std::hypot(gamma_, a);
    const double bessel = log_scaled_gig(lam_ - 0.5 * dimension, d, g) - log_scaled_;
    if (d == 0.0 || g == 0.0) return bessel;
    const double cross = delta_ / d * a - r / d * gamma_;
    return bessel - d * cross * (cross / (g + delta_ / d * gamma_ + r / d * a));
  }

  Landmarks mixture_landmarks(double beta) const override {
    Landmarks result = Mixing::mixture_landmarks(beta);
    const double alpha = std::hypot(gamma_, beta);
    // The log density is a sum of terms of these sizes, each with a few roundings.
    result.noise =
        1e-14 +
        8.0 * kEpsilon * (std::abs(log_scaled_) + std::abs(lam_) * (1.0 + std::abs(log_origin())));
    result.finest = delta_ * std::min(0.5, 2.0 / std::sqrt(std::abs(lam_)));
    if (delta_ == 0.0) {
      result.core_power = std::min(1.0, 2.0 * lam_);
      result.finest = std::max(std::pow(kLostInRounding, 1.0 / result.core_power) / alpha, 1e-300);
    }
    if (gamma_ == 0.0) {
      result.tail_index = {beta == 0.0 ? -2.0 * lam_ : (beta < 0.0 ? -lam_ : 0.0),
                           beta == 0.0 ? -2.0 * lam_ : (beta > 0.0 ? -lam_ : 0.0)};
      const double scale = std::max(
          {delta_, beta == 0.0 ? 0.0 : square(1.0 - lam_) / alpha, alpha * square(delta_)});
      result.far = std::min(scale / kLostInRounding, 1e300);
    }
    return result;
  }

 private:
  double mean_at(double lam) const {
    if (delta_ == 0.0) return 2.0 * lam / square(gamma_);
    if (gamma_ == 0.0) return lam < -1.0 ? 0.5 * square(delta_) / (-lam - 1.0) : kInfinity;
    return lam == -0.5 ? delta_ / gamma_ : gig_moments(lam, delta_, gamma_).mean;
  }

  /// NaN past the edge of the domain, which rounding alone must not cross.
  double gamma_after(double s) const {
    const double radicand = square(gamma_) - 2.0 * s;
    return std::abs(radicand) <= 4.0 * kEpsilon * square(gamma_) ? 0.0 : std::sqrt(radicand);
  }

  double lam_;
  double delta_;
  double gamma_;
  double log_scaled_;
  LogGig log_density_;
};

}  // namespace

std::shared_ptr<const Mixing> gig_mixing(double lam, double delta, double gamma) {
  require_finite("lam", lam);
  require_non_negative("delta", delta);
  require_non_negative("gamma", gamma);
  if (delta == 0.0 && !(lam > 0.0 && gamma > 0.0))
    reject("delta = 0 needs lam > 0 and gamma > 0, got lam = ", lam, " and gamma = ", gamma);
  if (gamma == 0.0 && !(lam < 0.0)) reject("gamma = 0 needs lam < 0, got ", lam);
  require_within("lam", lam, -1e8, 1e8);
  if (delta * gamma == 0.0) require_within("abs(lam)", std::abs(lam), 1e-8, 1e8);
  if (delta > 0.0) require_within("delta", delta, 1e-100, 1e100);
  if (gamma > 0.0) require_within("gamma", gamma, 1e-100, 1e100);
  require_within("delta * gamma", delta * gamma, 0.0, 1e16);
  return std::make_shared<GigMixing>(lam, delta, gamma);
}

}  // namespace fartail::detail
