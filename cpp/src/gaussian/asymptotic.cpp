#include "gaussian/asymptotic.hpp"

#include <cmath>

#include "fartail/errors.hpp"
#include "numerics/cholesky.hpp"
#include "numerics/log_space.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

/// The log chance that each tied coordinate, given the active ones, falls inside its bound.
/// `factor` is the Cholesky factor of the active block followed by the ties.
double log_tie_factor(const Matrix& factor, std::size_t active, const std::vector<double>& signs) {
  const std::size_t ties = signs.size();
  if (ties <= 1) return -kLogTwo * ties;
  Matrix cov(ties, ties);
  for (std::size_t k = 0; k < ties; ++k) {
    const double* row = factor.row(active + k) + active;
    for (std::size_t i = k; i < ties; ++i) {
      for (std::size_t j = k; j < ties; ++j) cov(i, j) += signs[i] * row[i] * (signs[j] * row[j]);
    }
  }
  Settings settings;
  settings.seed = 0;  // a formula must give one answer
  settings.rtol = 1e-4;
  settings.n = 1U << 20U;
  settings.threads = 1;
  return gaussian::probability({cov}, {0.0}, settings).log_value;
}

}  // namespace

double asymptotic_log_probability(const StandardBox& box, bool sharp) {
  const NearestPoint nearest = nearest_point(box.corr, box.intervals);
  if (!nearest.feasible) return -kInfinity;
  const BindingSet binding = binding_set(nearest, box.intervals);
  if (binding.active.empty()) {
    throw AssumptionError(
        "the asymptotic formulas need a tail event, but the mean lies in the box");
  }
  const double exponent = -0.5 * square(nearest.distance);
  if (!sharp) return exponent;

  std::vector<std::size_t> order = binding.active;
  order.insert(order.end(), binding.ties.begin(), binding.ties.end());
  Matrix factor = submatrix(box.corr, order);
  if (cholesky_upper(order.size(), factor.data(), order.size(), 1e-13) < order.size()) {
    throw AssumptionError(
        "the asymptotic formula needs cov to be non-singular on the coordinates whose bounds bind");
  }
  double log_value = exponent;
  for (std::size_t k = 0; k < binding.active.size(); ++k) {
    log_value -= kLogRootTwoPi + std::log(factor(k, k) * std::abs(nearest.multipliers[order[k]]));
  }
  std::vector<double> signs;
  signs.reserve(binding.ties.size());
  for (const std::size_t j : binding.ties) {
    const double z = nearest.point[j];
    signs.push_back(z - box.intervals[j].low <= box.intervals[j].high - z ? 1.0 : -1.0);
  }
  return log_value + log_tie_factor(factor, binding.active.size(), signs);
}

}  // namespace fartail::detail
