// Covariances of thousands of assets, as a few factors and a part of each asset's own. Work and
// memory are then linear in the assets.
#pragma once

#include "fartail/gaussian.hpp"
#include "fartail/handle.hpp"
#include "fartail/mixtures.hpp"

namespace fartail {

namespace detail {
class Covariance;
}

/// loadings factor_cov loadings' + diag(specific): an immutable value, cheap to copy.
class FactorCovariance {
 public:
  /// `loadings` has a row for each asset, and `specific` holds variances. An empty `factor_cov` is
  /// the identity. As a constructor this would make calls with a braced matrix ambiguous.
  FARTAIL_API static FactorCovariance of(const Matrix& loadings, const Values& specific,
                                         const Matrix& factor_cov = {});

  FARTAIL_API std::size_t size() const;
  FARTAIL_API Matrix dense() const;

  /// Not part of the API.
  const detail::Covariance& body() const { return *body_; }

 private:
  explicit FactorCovariance(std::shared_ptr<const detail::Covariance> body)
      : body_(std::move(body)) {}

  detail::Handle<detail::Covariance> body_;
};

/// A NormalMixture on factors.
struct FactorMixture {
  mixing::Law mixing;
  FactorCovariance cov;
  Values drift = 0.0;
  Values shift = 0.0;
};

namespace gaussian {

/// A Law on factors.
struct FactorLaw {
  FactorCovariance cov;
  Values mean = 0.0;
  std::optional<double> df = std::nullopt;
};

FARTAIL_API DominatingPoint dominating_point(const FactorCovariance& cov, const Values& lower);
FARTAIL_API MinVariance min_variance(const FactorCovariance& cov);
FARTAIL_API Estimate probability(const FactorLaw& law, const Box& box,
                                 const Settings& settings = {});

}  // namespace gaussian
}  // namespace fartail
