#include <cmath>
#include <utility>

#include "clocks/mixing.hpp"
#include "fartail/mixtures.hpp"
#include "numerics/checks.hpp"

namespace fartail::mixing {
namespace {

double positive(const char* name, double value) {
  detail::require_positive(name, value);
  return value;
}

template <class Make>
std::shared_ptr<const detail::Mixing> made_by(const Make& make) {
  const detail::DefaultFloatingPoint environment;
  return make();
}

}  // namespace

Law::Law(std::shared_ptr<const detail::Mixing> law) : law_(std::move(law)) {}

double Law::mean() const {
  const detail::DefaultFloatingPoint environment;
  return law_->mean();
}
double Law::var() const {
  const detail::DefaultFloatingPoint environment;
  return law_->variance();
}

double Law::log_mgf(double s) const {
  const detail::DefaultFloatingPoint environment;
  detail::require_finite("s", s);
  return law_->log_mgf(s);
}

Constant::Constant(double value) : Law(made_by([=] { return detail::constant_mixing(value); })) {}

Gamma::Gamma(double shape, double rate)
    : Law(made_by([=] {
        return detail::gig_mixing(positive("shape", shape), 0.0,
                                  std::sqrt(2.0 * positive("rate", rate)));
      })) {}

InverseGaussian::InverseGaussian(double mean, double shape)
    : Law(made_by([=] {
        return detail::gig_mixing(-0.5, std::sqrt(positive("shape", shape)),
                                  std::sqrt(shape) / positive("mean", mean));
      })) {}

InverseGamma::InverseGamma(double shape, double scale)
    : Law(made_by([=] {
        return detail::gig_mixing(-positive("shape", shape),
                                  std::sqrt(2.0 * positive("scale", scale)), 0.0);
      })) {}

GIG::GIG(double lam, double delta, double gamma)
    : Law(made_by([=] { return detail::gig_mixing(lam, delta, gamma); })) {}

IntegratedCIR::IntegratedCIR(double v0, double kappa, double theta, double xi, double horizon)
    : Law(made_by([=] { return detail::integrated_cir_mixing(v0, kappa, theta, xi, horizon); })) {}

}  // namespace fartail::mixing
