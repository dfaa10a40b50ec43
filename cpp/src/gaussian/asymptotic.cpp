#include "gaussian/asymptotic.hpp"

#include "fartail/errors.hpp"
#include "numerics/cholesky.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// A bound this many deviations away fails with a chance below rounding.
constexpr double kIdleDeviations = 8.0;
// A variance given the other coordinates that is a few hundred roundings, and so no variance.
constexpr double kSingularPivot = 1e-13;

/// The log chance that each tied coordinate, given the active ones and times its sign, exceeds its
/// gap. `factor` is the Cholesky factor of the active block followed by the ties.
double log_tie_factor(const Matrix& factor, std::size_t active, const Vector& signs, Vector gaps,
                      double rtol) {
  const std::size_t ties = signs.size();
  if (ties == 0) return 0.0;
  Matrix cov(ties, ties);
  for (std::size_t k = 0; k < ties; ++k) {
    const double* row = factor.row(active + k) + active;
    for (std::size_t i = k; i < ties; ++i) {
      for (std::size_t j = k; j < ties; ++j) cov(i, j) += signs[i] * row[i] * (signs[j] * row[j]);
    }
    if (gaps[k] < -kIdleDeviations * std::sqrt(cov(k, k))) gaps[k] = -kInfinity;
  }
  Settings settings;
  settings.seed = 0;  // a formula must give one answer
  settings.rtol = rtol;
  settings.n = 1U << 20U;  // a cap, of about a second
  settings.threads = 1;
  return gaussian::probability({cov}, {gaps}, settings).log_value;
}

}  // namespace

LimitFormula limit_formula(const StandardBox& box, LimitForm form) {
  const NearestPoint nearest = box.nearest();
  if (!nearest.feasible) return {-kInfinity};
  const BindingSet binding = binding_set(nearest, box.intervals);
  if (binding.active.empty()) {
    throw AssumptionError(
        "the asymptotic formulas need a tail event, but the mean lies in the box");
  }
  LimitFormula found{-0.5 * square(nearest.distance), binding.active};
  if (form == LimitForm::exponent) return found;

  const bool sharp = form == LimitForm::sharp;
  const auto is_in = [](const auto& set, std::size_t j) {
    return std::binary_search(set.begin(), set.end(), j);
  };
  std::vector<std::size_t> order = binding.active;
  Vector signs;
  Vector gaps;
  for (std::size_t j = 0; j < box.size(); ++j) {
    if (sharp ? !is_in(binding.ties, j) : is_in(binding.active, j)) continue;
    const double below = nearest.point[j] - box.intervals[j].low;
    const double above = box.intervals[j].high - nearest.point[j];
    order.push_back(j);
    signs.push_back(below <= above ? 1.0 : -1.0);
    gaps.push_back(sharp ? 0.0 : -std::min(below, above));
  }
  Matrix factor = submatrix(box.corr(), order);
  if (cholesky_upper(order.size(), factor.data(), order.size(), sharp ? kSingularPivot : 0.0) <
      order.size()) {
    throw AssumptionError(
        "the asymptotic formula needs cov to be non-singular on the coordinates whose bounds bind");
  }
  const std::size_t active = binding.active.size();
  for (std::size_t k = 0; k < active; ++k) {
    double rate = std::abs(nearest.multipliers[order[k]]);
    if (!sharp) {
      Vector precision(active);
      precision[k] = 1.0;
      cholesky_solve(active, factor.data(), order.size(), precision.data());
      const double scale = std::sqrt(precision[k]);
      rate = scale * truncated_mean({rate / scale, kInfinity});
    }
    found.log_mills.push_back(-std::log(rate));
    found.log_value -= kLogRootTwoPi + std::log(factor(k, k) * rate);
  }
  // A count sums the continuous form over many subsets, so it spends less on each.
  found.log_value += log_tie_factor(factor, active, signs, gaps, sharp ? 1e-4 : 1e-3);
  return found;
}

}  // namespace fartail::detail
