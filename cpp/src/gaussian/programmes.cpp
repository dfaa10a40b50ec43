#include <utility>

#include "covariance/factor_programme.hpp"
#include "fartail/factors.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::gaussian {

namespace {

using detail::Covariance;
using detail::Interval;
using detail::kInfinity;

DominatingPoint dominating_point_of(const Covariance& cov, const Values& lower) {
  const std::vector<double>& deviations = cov.deviations();
  const std::size_t d = deviations.size();
  const std::vector<double> bounds = detail::one_each("lower", lower, d, "coordinates");
  std::vector<Interval> box(d, {-kInfinity, kInfinity});
  for (std::size_t i = 0; i < d; ++i) {
    box[i].low = bounds[i] == 0.0 ? 0.0 : bounds[i] / deviations[i];
    if (std::isnan(bounds[i])) detail::reject("lower must not be nan, got it at index ", i);
    if (box[i].low == kInfinity) {
      detail::reject("lower is infeasible: coordinate ", i, ", of variance ",
                     detail::square(deviations[i]), ", cannot reach ", bounds[i]);
    }
  }
  const detail::NearestPoint nearest = detail::nearest_point_of(cov, box);
  if (!nearest.feasible) {
    detail::reject(
        "lower is infeasible: cov is singular, and no point of its range lies above lower");
  }
  detail::BindingSet binding = detail::binding_set(nearest, box);
  DominatingPoint result{nearest.point,
                         detail::square(nearest.distance),
                         std::move(binding.active),
                         std::vector<double>(d, 0.0),
                         std::move(binding.ties),
                         nearest.converged};
  for (std::size_t i = 0; i < d; ++i) result.point[i] *= deviations[i];
  for (const std::size_t i : result.active) {
    result.point[i] = bounds[i];
    result.multipliers[i] = nearest.multipliers[i] / deviations[i];
  }
  return result;
}

/// The correlation after each coordinate is scaled by `own`, and loads `common` on a new factor.
Covariance with_common_factor(const Covariance& cov, const std::vector<double>& own,
                              const std::vector<double>& common) {
  const std::size_t d = cov.size();
  if (const detail::Factors* form = cov.factor_form()) {
    const std::size_t k = form->loadings.rows();
    detail::Factors wider{Matrix(k + 1, d), form->own};
    for (std::size_t i = 0; i < d; ++i) {
      for (std::size_t f = 0; f < k; ++f) wider.loadings(f, i) = form->loadings(f, i) * own[i];
      wider.loadings(k, i) = common[i];
      wider.own[i] *= own[i];
    }
    return {std::move(wider), std::vector<double>(d, 1.0)};
  }
  Matrix corr = cov.correlation();
  for (std::size_t i = 0; i < d; ++i) {
    double* row = corr.row(i);
    for (std::size_t j = 0; j < d; ++j) row[j] = row[j] * (own[i] * own[j]) + common[i] * common[j];
    row[i] = 1.0;
  }
  return Covariance(std::move(corr));
}

// The weights are proportional to the multipliers of lower = 1. Adding a constant to every entry of
// cov adds it to every portfolio's variance, and keeps that programme feasible under a perfect
// hedge.
MinVariance min_variance_of(const Covariance& cov) {
  const std::vector<double>& deviations = cov.deviations();
  const std::size_t d = deviations.size();
  MinVariance result{std::vector<double>(d, 0.0)};
  const auto least = std::min_element(deviations.begin(), deviations.end());
  if (*least == 0.0) {
    result.weights[least - deviations.begin()] = 1.0;
    return result;
  }
  std::vector<Interval> box(d);
  std::vector<double> own(d);
  std::vector<double> common(d);
  for (std::size_t i = 0; i < d; ++i) {
    const double total = std::hypot(deviations[i], *least);
    common[i] = *least / total;
    box[i] = {common[i], kInfinity};
    own[i] = deviations[i] / total;
  }
  const detail::NearestPoint nearest =
      detail::nearest_point_of(with_common_factor(cov, own, common), box);
  result.converged = nearest.feasible && nearest.converged;
  for (std::size_t i = 0; i < d; ++i) {
    result.weights[i] = nearest.multipliers[i] * box[i].low / detail::square(nearest.distance);
  }
  // A perfect hedge may round to just below 0.
  result.value = std::max(detail::dot(result.weights, cov.times(result.weights)), 0.0);
  return result;
}

}  // namespace

DominatingPoint dominating_point(Matrix cov, const Values& lower) {
  const detail::DefaultFloatingPoint environment;
  return dominating_point_of({"cov", std::move(cov)}, lower);
}

DominatingPoint dominating_point(const FactorCovariance& cov, const Values& lower) {
  const detail::DefaultFloatingPoint environment;
  return dominating_point_of(cov.body(), lower);
}

MinVariance min_variance(const Matrix& cov) {
  const detail::DefaultFloatingPoint environment;
  return min_variance_of({"cov", cov});
}

MinVariance min_variance(const FactorCovariance& cov) {
  const detail::DefaultFloatingPoint environment;
  return min_variance_of(cov.body());
}

}  // namespace fartail::gaussian
