// Normal mixtures, and the laws of their clock.
#pragma once

#include <memory>

#include "fartail/arrays.hpp"
#include "fartail/handle.hpp"

namespace fartail {

namespace detail {
class Mixing;
}

class Portfolio;

namespace mixing {

/// Any clock: an immutable value, cheap to copy.
class Law {
 public:
  FARTAIL_API double mean() const;
  FARTAIL_API double var() const;
  /// log E exp(s T); infinite outside its domain.
  FARTAIL_API double log_mgf(double s) const;

 protected:
  explicit Law(std::shared_ptr<const detail::Mixing> law);

 private:
  friend class fartail::Portfolio;
  detail::Handle<detail::Mixing> law_;
};

struct Constant : Law {
  FARTAIL_API explicit Constant(double value);
};

struct Gamma : Law {
  FARTAIL_API Gamma(double shape, double rate);
};

struct InverseGaussian : Law {
  FARTAIL_API InverseGaussian(double mean, double shape);
};

struct InverseGamma : Law {
  FARTAIL_API InverseGamma(double shape, double scale);
};

/// Density proportional to t^(lam - 1) exp(-(delta^2 / t + gamma^2 t) / 2).
struct GIG : Law {
  FARTAIL_API GIG(double lam, double delta, double gamma);
};

/// The integral of Heston's variance up to `horizon`.
struct IntegratedCIR : Law {
  FARTAIL_API IntegratedCIR(double v0, double kappa, double theta, double xi, double horizon);
};

}  // namespace mixing

/// shift + T drift + sqrt(T) N(0, cov), with T drawn from `mixing`.
struct NormalMixture {
  mixing::Law mixing;
  Matrix cov;
  Values drift = 0.0;
  Values shift = 0.0;
};

}  // namespace fartail
