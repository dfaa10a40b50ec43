// Barndorff-Nielsen (1997), with one clock for all assets.
#include "models/family.hpp"

namespace fartail {
namespace detail {
namespace {

std::shared_ptr<const Process> nig_process(const Arguments& given) {
  return martingale(on_clock(inverse_gaussian_clock(given[1]), given.values[0], given.values[2],
                             given.correlation),
                    "2 nu (theta + sigma^2 / 2) <= 1; lower nu, theta or sigma");
}

CumulantGradient nig_gradient(const Vector& values) {
  return clock_gradient(inverse_gaussian_clock(values[1]), values);
}

Vector from_alpha_beta_delta(const Vector& classical) {
  const double alpha = classical.at(0);
  const double beta = classical.at(1);
  const double delta = classical.at(2);
  require_positive("alpha", alpha);
  require_finite("beta", beta);
  require_positive("delta", delta);
  if (std::abs(beta) >= alpha) {
    reject("beta must lie in (-alpha, alpha), got beta = ", beta, " and alpha = ", alpha);
  }
  if (beta + 1.0 > alpha) {
    reject("the model has no martingale drift, because exp(X) has no finite mean: it needs ",
           "beta + 1 <= alpha, got beta = ", beta, " and alpha = ", alpha);
  }
  const double gamma = std::sqrt((alpha - beta) * (alpha + beta));
  return {std::sqrt(delta / gamma), 1.0 / (delta * gamma), beta * delta / gamma};
}

}  // namespace

extern constexpr Family kNormalInverseGaussian{ModelFamily::normal_inverse_gaussian,
                                               "NormalInverseGaussian",
                                               clock_parameters,
                                               nig_process,
                                               nig_gradient,
                                               nullptr,
                                               from_alpha_beta_delta};

}  // namespace detail

NormalInverseGaussian::NormalInverseGaussian(const Values& sigma, double nu, const Values& theta,
                                             const Matrix& corr)
    : Model(detail::instance(detail::kNormalInverseGaussian, {sigma, nu, theta}, corr)) {}

NormalInverseGaussian NormalInverseGaussian::from_alpha_beta(double alpha, double beta,
                                                             double delta) {
  const detail::DefaultFloatingPoint environment;
  const std::vector<double> values = detail::from_alpha_beta_delta({alpha, beta, delta});
  return {values[0], values[1], values[2]};
}

}  // namespace fartail
