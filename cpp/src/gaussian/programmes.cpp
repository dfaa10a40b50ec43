#include <utility>

#include "covariance/correlation.hpp"
#include "fartail/gaussian.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::gaussian {

using detail::Interval;
using detail::kInfinity;

DominatingPoint dominating_point(Matrix cov, const Values& lower) {
  const detail::DefaultFloatingPoint environment;
  const std::vector<double> deviations = detail::to_correlation("cov", cov);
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
  const detail::NearestPoint nearest = detail::nearest_point(cov, box);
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

// The weights are proportional to the multipliers of lower = 1. Adding a constant to every entry of
// cov adds it to every portfolio's variance, and keeps that programme feasible under a perfect
// hedge.
MinVariance min_variance(const Matrix& cov) {
  const detail::DefaultFloatingPoint environment;
  Matrix corr = cov;
  const std::vector<double> deviations = detail::to_correlation("cov", corr);
  const std::size_t d = deviations.size();
  MinVariance result{std::vector<double>(d, 0.0)};
  const auto least = std::min_element(deviations.begin(), deviations.end());
  if (*least == 0.0) {
    result.weights[least - deviations.begin()] = 1.0;
    return result;
  }
  std::vector<Interval> box(d);
  std::vector<double> own(d);
  for (std::size_t i = 0; i < d; ++i) {
    const double total = std::hypot(deviations[i], *least);
    box[i] = {*least / total, kInfinity};
    own[i] = deviations[i] / total;
  }
  for (std::size_t i = 0; i < d; ++i) {
    double* row = corr.row(i);
    for (std::size_t j = 0; j < d; ++j)
      row[j] = row[j] * (own[i] * own[j]) + box[i].low * box[j].low;
    row[i] = 1.0;
  }
  const detail::NearestPoint nearest = detail::nearest_point(corr, box);
  result.converged = nearest.feasible && nearest.converged;
  for (std::size_t i = 0; i < d; ++i) {
    result.weights[i] = nearest.multipliers[i] * box[i].low / detail::square(nearest.distance);
  }
  for (std::size_t i = 0; i < d; ++i) {
    if (result.weights[i] == 0.0) continue;
    result.value += result.weights[i] * detail::kernels().dot(d, cov.row(i), result.weights.data());
  }
  result.value = std::max(result.value, 0.0);  // a perfect hedge may round to just below 0
  return result;
}

}  // namespace fartail::gaussian
