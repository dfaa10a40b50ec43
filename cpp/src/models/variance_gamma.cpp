// Madan, Carr and Chang (1998), with one clock for all assets.
#include "models/family.hpp"

namespace fartail::detail {

extern constexpr Family kVarianceGamma{
    ModelFamily::variance_gamma, "VarianceGamma", clock_parameters,
    [](const Arguments& given) {
      return martingale(
          on_clock(gamma_clock(given[1]), given.values[0], given.values[2], given.correlation),
          "nu (theta + sigma^2 / 2) < 1; lower nu, theta or sigma");
    },
    [](const Vector& values) { return clock_gradient(gamma_clock(values[1]), values); }};

}  // namespace fartail::detail

fartail::VarianceGamma::VarianceGamma(const Values& sigma, double nu, const Values& theta,
                                      const Matrix& corr)
    : Model(detail::instance(detail::kVarianceGamma, {sigma, nu, theta}, corr)) {}
