// Kou (2002). A tilt changes the intensity and the rate of the jumps in each direction.
#include "models/family.hpp"
#include "random/scalar_draws.hpp"

namespace fartail::detail {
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

class KouDriver final : public Driver {
 public:
  KouDriver(double sigma, const Jumps& up, const Jumps& down)
      : sigma_(sigma), up_(up), down_(down) {
    domain = {-down.rate, up.rate};
  }

  Taylor at(double s) const override {
    const Taylor up = up_.cumulant(s);
    const Taylor down = down_.cumulant(-s);
    const double variance = square(sigma_);
    return {0.5 * variance * s * s + up.value + down.value, variance * s + up.slope - down.slope,
            variance + up.curvature + down.curvature};
  }

  Complex at(Complex s) const override {
    return 0.5 * square(sigma_) * s * s + up_.cumulant(s) + down_.cumulant(-s);
  }

  StepSampler step(double dt, double s) const override {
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

 private:
  double sigma_;
  Jumps up_;
  Jumps down_;
};

void require_chance(const char* name, const Values& p) {
  if (!(p[0] >= 0.0 && p[0] <= 1.0)) reject(name, " must lie in [0, 1], got ", p[0]);
}

// A call's contour passes between 1 and eta_up, and takes a hundred times as long where they nearly
// meet, hence the floor on that.
std::vector<Parameter> kou_parameters(double v) {
  return {sigma_parameter({0.8 * v, 0.6 * v, 0.8 * v}),
          {"intensity", require_non_negative, {0.0, 1e8}, {0.0, 1e3}, {1.0, 4.0, 0.3}},
          {"p_up", require_chance, {0.0, 1.0}, {0.0, 1.0}, {0.4, 0.3, 0.5}},
          {"eta_up", require_positive, {0.0, 1e8}, {1.001, 1e3}, {12.0, 25.0, 5.0}},
          {"eta_down", require_positive, {1e-8, 1e8}, {0.0, 1e3}, {6.0, 12.0, 3.0}}};
}

std::shared_ptr<const Process> kou_process(const Arguments& given) {
  const Jumps up(given[1] * given[2], given[3]);
  const Jumps down(given[1] * (1.0 - given[2]), given[4]);
  return martingale(LevyProcess(std::make_shared<KouDriver>(given[0], up, down)), "eta_up > 1");
}

CumulantGradient kou_gradient(const Vector& values) {
  return [sigma = values[0], intensity = values[1], p = values[2], eta_up = values[3],
          eta_down = values[4]](Complex z, Complex* slopes) {
    const Complex up = quotient(1.0, eta_up - z);
    const Complex down = quotient(1.0, eta_down + z);
    slopes[0] = sigma * z * z;
    slopes[1] = z * (p * up - (1.0 - p) * down);
    slopes[2] = intensity * z * (up + down);
    slopes[3] = -intensity * p * z * up * up;
    slopes[4] = intensity * (1.0 - p) * z * down * down;
  };
}

}  // namespace

extern constexpr Family kKou{ModelFamily::kou, "Kou", kou_parameters, kou_process, kou_gradient};

}  // namespace fartail::detail

fartail::Kou::Kou(double sigma, double intensity, double p_up, double eta_up, double eta_down)
    : Model(detail::instance(detail::kKou, {sigma, intensity, p_up, eta_up, eta_down})) {}
