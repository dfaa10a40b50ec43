#include "clocks/mixing.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {
namespace {

// The tolerance of log_kernel()'s quadrature, and so the noise in a mixture's log density.
constexpr double kKernelTolerance = 1e-11;
// That integral covers the clock out to these log odds, where its mass is far below the tolerance.
constexpr double kClockLogOdds = 60.0;

double log_gaussian_kernel(double dimension, double r, double a, double log_t) {
  const double root = std::exp(0.5 * log_t);
  return -0.5 * (dimension * log_t + square(r / root - a * root));
}

class ConstantMixing final : public Mixing {
 public:
  explicit ConstantMixing(double value) : value_(value) { require_positive("value", value); }

  double mean() const override { return value_; }
  double variance() const override { return 0.0; }
  double log_mgf(double s) const override { return s * value_; }
  std::optional<TailConstants> tail() const override { return std::nullopt; }
  std::shared_ptr<const Mixing> tilted(double /*s*/) const override {
    return constant_mixing(value_);
  }
  const Density* log_density() const override { return nullptr; }
  double log_origin() const override { return std::log(value_); }

  void draw_logs(RandomState& /*state*/, std::size_t n, double* out) const override {
    std::fill_n(out, n, log_origin());
  }

  double log_kernel(double dimension, double r, double a) const override {
    return log_gaussian_kernel(dimension, r, a, log_origin());
  }

 private:
  double value_;
};

}  // namespace

void Mixing::draw_logs(RandomState& state, std::size_t n, double* out) const {
  const OddsTable& table = log_density()->table();
  const double origin = log_origin();
  kernels().uniforms(state, n, out);
  for (std::size_t i = 0; i < n; ++i)
    out[i] = origin + table.quantile(std::log(out[i] / (1.0 - out[i])));
}

double Mixing::log_kernel(double dimension, double r, double a) const {
  const OddsTable& table = log_density()->table();
  const double origin = log_origin();
  // The drift makes a sharp peak where r = a T. Measured from there, its exponent does not cancel.
  const bool is_sharp = r * a > 1.0;
  const double from = is_sharp ? std::log(r) - std::log(a) - origin : 0.0;
  const auto log_integrand = [&](double u) {
    const double log_t = origin + from + u;
    return table.log_pdf(from + u) +
           (is_sharp ? -0.5 * dimension * log_t - 2.0 * r * (a * square(std::sinh(0.5 * u)))
                     : log_gaussian_kernel(dimension, r, a, log_t));
  };
  // The peak lies between the clock's own and where r = a T, or r^2 = T.
  const double width = log_density()->landmarks().width;
  const double margin = std::min(
      2.0 * std::log1p(r * std::exp(-0.5 * origin)) + 2.0 * std::log1p(a * std::exp(0.5 * origin)),
      600.0);
  const double low = table.quantile(-kClockLogOdds) - margin;
  const double high = table.quantile(kClockLogOdds) + margin;
  std::vector<double> grid;
  add_geometric_grid(-from, 2.0 * width, high - low, 2.0, grid);
  if (is_sharp) add_geometric_grid(0.0, 4.0 / (std::sqrt(r) * std::sqrt(a)), 1.0, 16.0, grid);
  return log_integral_on_grid(log_integrand, std::min(low - from, is_sharp ? -1.0 : 0.0),
                              std::max(high - from, is_sharp ? 1.0 : 0.0), grid, kKernelTolerance)
      .log_value;
}

Landmarks Mixing::mixture_landmarks(double beta) const {
  const double typical = std::exp(log_origin());
  Landmarks result;
  result.centre = beta * typical;
  result.width = std::sqrt(typical);
  if (log_density() == nullptr) return result;
  result.width = std::hypot(result.width, result.centre * log_density()->landmarks().width);
  result.finest = 0.25 * std::sqrt(typical);
  result.noise = kKernelTolerance;
  return result;
}

std::shared_ptr<const Mixing> constant_mixing(double value) {
  return std::make_shared<ConstantMixing>(value);
}

void require_drift(double drift) {
  require_within("the drift (or beta), in deviations,", drift, -1e100, 1e100);
}

void require_tilt(const Mixing& mixing, double s) {
  require_finite("the tilt", s);
  if (mixing.log_mgf(s) == kInfinity) {
    reject(
        "the tilt is outside the domain of the moment generating function: the clock's is infinite "
        "at ",
        s);
  }
}

}  // namespace fartail::detail
