// The integral of the process of Cox, Ingersoll and Ross (1985). Its density is the inverse of its
// transform, along a parabola through the saddle point; everything else comes from the table of
// that density.

#include "clocks/mixing.hpp"
#include "numerics/checks.hpp"
#include "numerics/complex_math.hpp"
#include "numerics/gamma_function.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

class CirTransform {
 public:
  CirTransform(double v0, double kappa, double theta, double xi, double horizon)
      : h_(0.5 * kappa * horizon),
        nu_(2.0 * kappa * theta / square(xi)),
        start_(v0 * horizon),
        spread_(square(xi * horizon)),
        levy_scale_(square((v0 + kappa * theta * horizon) / xi) / 2) {
    // The first pole, by a contraction that gains a bit or more with each step.
    double r = 0.5 * kPi;
    for (int iteration = 0; iteration < 60; ++iteration) r = 0.5 * kPi + std::atan(h_ / r);
    // At the first pole the log transform is b / gap - nu log(gap) + c0.
    const double pole = 2.0 * (h_ * h_ + r * r) / spread_;
    const double q = r * r + h_ * h_ + h_;
    const double b = 4.0 * pole * start_ * r * r / (spread_ * q);
    const double c0 =
        nu_ * (h_ - std::log(std::sin(r) * q * spread_ / (4.0 * r * r * r))) +
        b * (spread_ * (2.0 * h_ - 1.0 + 2.0 * r * r / q) / (8.0 * r * r) - 1.0 / pole);
    tail_ = b == 0.0
                ? TailConstants{pole, 0.0, nu_ - 1.0, c0 - log_gamma(nu_)}
                : TailConstants{pole, 2.0 * std::sqrt(b), 0.5 * nu_ - 0.75,
                                c0 + (0.25 - 0.5 * nu_) * std::log(b) - 0.5 * std::log(4.0 * kPi)};
  }

  const TailConstants& tail() const { return tail_; }
  double nu() const { return nu_; }

  Complex operator()(Complex s) const {
    const Complex z = std::sqrt(h_ * h_ - 0.5 * spread_ * s);
    const Complex gap = quotient(0.5 * spread_ * s, h_ + z);  // h - z
    const Complex q = z == 0.0 ? 2.0 : quotient(-exp_minus_one(-2.0 * z), z);
    return nu_ * (gap - log_one_plus(0.5 * gap * q)) + quotient(start_ * s * q, 2.0 + gap * q);
  }

  double operator()(double s) const {
    if (s < -1e200) return -2.0 * std::sqrt(-s) * std::sqrt(levy_scale_);
    return s < tail_.rate ? (*this)(Complex(s)).real() : kInfinity;
  }

  double log_pdf(double t) const {
    if (levy_scale_ / t > 1e16) return -levy_scale_ / t;  // the other terms are rounding
    const double pole = tail_.rate;
    const auto exponent = [&](double gap) { return (*this)(pole - gap) - (pole - gap) * t; };
    const double gap = golden_section(exponent, 1e-10 * pole,
                                      pole + 4.0 * levy_scale_ / t / t + 4.0 * (nu_ + 1.0) / t);
    // A saddle point this near the pole is lost in its rounding, but there the tail formula holds.
    if (gap < 2e-10 * pole)
      return tail_.log_constant + tail_.power * std::log(t) - pole * t + tail_.root * std::sqrt(t);
    const double s0 = pole - gap;
    const double base = (*this)(s0);
    const double curvature =
        ((*this)(s0 + 0.01 * gap) + (*this)(s0 - 0.01 * gap) - 2.0 * base) / square(0.01 * gap);
    // Here the exponents round by more than the saddle-point formula (Daniels 1954) errs.
    if (std::abs(base) > 1e10) return exponent(gap) - kLogRootTwoPi - 0.5 * std::log(curvature);
    // The trapezoid rule errs by exp(-2 pi w / step) for a strip of width w (Trefethen and Weideman
    // 2014), so a fifth of the lesser of two such widths leaves rounding. Terms count down to
    // 1e-18.
    const double step = 0.2 * std::min(0.5 * gap, 1.0 / std::sqrt(curvature));
    double sum = 0.5;
    for (int k = 1; k < 200'000; ++k) {
      const double y = k * step;
      const Complex move(y * y / (4.0 * gap), y);
      const Complex term =
          std::exp((*this)(s0 + move) - base - move * t) * Complex(1.0, -0.5 * y / gap);
      sum += term.real();
      if (!(std::norm(term) > 1e-36)) break;
    }
    return exponent(gap) + std::log(sum * step / kPi);
  }

 private:
  /// The minimum by golden sections (Kiefer 1953), searched in the log of the argument.
  template <class Function>
  static double golden_section(const Function& function, double from, double to) {
    constexpr double kShare = 0.3819660112501051;
    double near = std::log(from);
    double far = std::log(to);
    double best = near + kShare * (far - near);
    double lowest = function(std::exp(best));
    for (int iteration = 0; iteration < 40; ++iteration) {  // to 4e-9 of the range
      const double trial = best + kShare * (far - best);
      const double value = function(std::exp(trial));
      if (value < lowest) {
        near = best;
        best = trial;
        lowest = value;
      } else {
        far = near;
        near = trial;
      }
    }
    return std::exp(best);
  }

  double h_;
  double nu_;
  double start_;
  double spread_;
  double levy_scale_;  // the log density is about -levy_scale / t near 0
  TailConstants tail_{};
};

class CirMixing final : public Mixing, private Density {
 public:
  CirMixing(const CirTransform& transform, double tilt)
      : transform_(transform), tilt_(tilt), log_mass_(transform(tilt)) {
    // Cauchy's formula for the first two derivatives. At half the distance to the pole, the error
    // falls fourfold with each point of the half circle.
    constexpr int kPoints = 32;
    const double radius = 0.5 * (transform.tail().rate - tilt);
    for (int k = 0; k < kPoints; ++k) {
      const Complex turn = std::polar(1.0, kPi * (k + 0.5) / kPoints);
      const Complex value = transform(tilt + radius * turn) - log_mass_;
      mean_ += (value / turn).real() / (kPoints * radius);
      variance_ += 2.0 * (value / (turn * turn)).real() / (kPoints * square(radius));
    }
    origin_ = std::log(mean_) - std::log1p(variance_ / square(mean_));
  }

  double mean() const override { return mean_; }
  double variance() const override { return variance_; }
  double log_mgf(double s) const override {
    return s == 0.0 ? 0.0 : transform_(tilt_ + s) - log_mass_;
  }

  std::optional<TailConstants> tail() const override {
    const TailConstants& own = transform_.tail();
    return TailConstants{own.rate - tilt_, own.root, own.power, own.log_constant - log_mass_};
  }

  std::shared_ptr<const Mixing> tilted(double s) const override {
    require_tilt(*this, s);
    require_within("s", tilt_ + s, -1e16 * transform_.tail().rate, kInfinity);
    return std::make_shared<CirMixing>(transform_, tilt_ + s);
  }

  const Density* log_density() const override { return this; }
  double log_origin() const override { return origin_; }

 private:
  double log_pdf(double y) const override {
    const double t = std::exp(origin_ + y);
    if (t == 0.0 || t * transform_.tail().rate > 1e300) return -kInfinity;
    return transform_.log_pdf(t) + tilt_ * t - log_mass_ + origin_ + y;
  }

  Landmarks landmarks() const override {
    Landmarks result{0.0, std::min(1.0, std::sqrt(variance_) / mean_)};
    // The inversion rounds more at a small nu, and for a narrow law, whose exponents cancel.
    result.noise = 1e-12 * (1.0 + 1.0 / transform_.nu() + 0.01 * square(mean_) / variance_);
    return result;
  }

  CirTransform transform_;
  double tilt_;
  double log_mass_;
  double mean_ = 0.0;
  double variance_ = 0.0;
  double origin_;
};

}  // namespace

std::shared_ptr<const Mixing> integrated_cir_mixing(double v0, double kappa, double theta,
                                                    double xi, double horizon) {
  require_non_negative("v0", v0);
  require_within("v0", v0, 0.0, 1e6);
  for (const auto& [name, value] :
       {std::pair("kappa", kappa), {"theta", theta}, {"xi", xi}, {"horizon", horizon}}) {
    require_positive(name, value);
    require_within(name, value, 1e-8, 1e6);
  }
  require_within("2 kappa theta / xi^2", 2.0 * kappa * theta / square(xi), 1e-4, 1e8);
  return std::make_shared<CirMixing>(CirTransform(v0, kappa, theta, xi, horizon), 0.0);
}

}  // namespace fartail::detail
