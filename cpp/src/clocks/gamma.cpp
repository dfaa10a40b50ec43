#include "clocks/clock.hpp"
#include "numerics/gamma_function.hpp"
#include "random/stream.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

// Gamma(a) is Gamma(a + 1) U^(1/a) (Stuart 1962). Each path has one candidate of Marsaglia and
// Tsang (2000), and a stream of its own if that is rejected, so no path shifts another's numbers.
void coupled_gammas(RandomState& state, double shape, double scale, std::size_t n, double* out) {
  const Kernels& kernel = kernels();
  const double d = shape + 2.0 / 3.0;
  const double c = 1.0 / (3.0 * std::sqrt(d));
  Panel logs(2, n);
  double* accept = logs.row(0);
  double* power = logs.row(1);
  kernel.normals(state, n, out);
  for (double* row : {accept, power}) {
    kernel.uniforms(state, n, row);
    kernel.log(n, row, row);
  }
  for (std::size_t i = 0; i < n; ++i) {
    const double t = c * out[i];
    // Its series keeps the digits where d is huge.
    const double remainder = std::abs(t) < 1e-3 ? square(t * t) * (0.2 * t - 0.25)
                                                : std::log1p(t) - t * (1.0 + t * (t / 3.0 - 0.5));
    out[i] = d * (1.0 + t) * square(1.0 + t);
    if (!(accept[i] < 3.0 * d * remainder)) {
      RandomState own = random_stream(state.words[0][0], i);
      double fresh[1 + kPadding];
      kernel.gammas(own, shape + 1.0, 1.0, 1, fresh);
      out[i] = fresh[0];
    }
    power[i] /= shape;
  }
  kernel.exp(n, power, 0.0, power);
  for (std::size_t i = 0; i < n; ++i) out[i] *= scale * power[i];
}

class GammaClock final : public Clock {
 public:
  explicit GammaClock(double nu, bool is_coupled = false) : nu_(nu), is_coupled_(is_coupled) {
    domain = {-kInfinity, 1.0 / nu};
  }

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
    return [shape = dt / nu_, scale, is_coupled = is_coupled_](RandomState& state, std::size_t n,
                                                               double* out) {
      (is_coupled ? coupled_gammas : kernels().gammas)(state, shape, scale, n, out);
    };
  }

  std::shared_ptr<const Clock> coupled() const override {
    return std::make_shared<GammaClock>(nu_, true);
  }

 private:
  double nu_;
  bool is_coupled_;
};

}  // namespace

std::shared_ptr<const Clock> gamma_clock(double nu) { return std::make_shared<GammaClock>(nu); }

}  // namespace fartail::detail
