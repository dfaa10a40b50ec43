#include "numerics/least_squares.hpp"

#include <utility>

#include "numerics/log_space.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Long enough that the noise of a quadrature in the residuals does not swamp their difference.
constexpr double kDifferenceStep = 1e-6;
// A step that gains less than this share of the cost counts as idle; two in a row end the search.
constexpr double kIdleGain = 1e-6;

double cost_of(const Vector& at) { return at.empty() ? kInfinity : dot(at, at); }

/// One row per variable. It steps backwards where forwards is not allowed.
Matrix jacobian(const Residuals& residuals, const Vector& point, const Vector& at) {
  Matrix rows(point.size(), at.size());
  for (std::size_t k = 0; k < point.size(); ++k) {
    for (const double step : {kDifferenceStep, -kDifferenceStep}) {
      Vector nearby = point;
      nearby[k] += step;
      const Vector moved = residuals(nearby);
      for (std::size_t i = 0; i < moved.size(); ++i) rows(k, i) = (moved[i] - at[i]) / step;
      if (!moved.empty()) break;
    }
  }
  return rows;
}

/// The damped Gauss-Newton step, no longer than 1 in any variable. `damping` is relative.
Vector damped_step(const Matrix& rows, const Vector& at, double damping) {
  const std::size_t p = rows.rows();
  Matrix normal(p, p);
  Vector step = matrix_times(rows, at);
  double trace = 0.0;
  for (std::size_t k = 0; k < p; ++k) {
    for (std::size_t j = k; j < p; ++j)
      normal(k, j) = kernels().dot(at.size(), rows.row(k), rows.row(j));
    trace += normal(k, k);
  }
  for (std::size_t k = 0; k < p; ++k) normal(k, k) += damping * trace;
  if (!solve_positive_definite(normal, step)) return Vector(p, 0.0);
  double longest = 1.0;
  for (const double entry : step) longest = std::max(longest, std::abs(entry));
  for (double& entry : step) entry /= -longest;
  return step;
}

}  // namespace

LeastSquares least_squares(const Residuals& residuals, Vector start, int iterations,
                           double negligible_cost) {
  Vector at = residuals(start);
  LeastSquares fit{std::move(start), cost_of(at), false};
  // The damping falls faster than it rises, between rounding and a size at which no step is left.
  double damping = 1e-3;
  int idle = 0;
  for (int iteration = 0; iteration < iterations && !at.empty() && !fit.converged; ++iteration) {
    const Matrix rows = jacobian(residuals, fit.point, at);
    const double before = fit.cost;
    while (damping < 1e4 && fit.cost == before) {
      Vector point = damped_step(rows, at, damping);
      add_scaled(1.0, fit.point, point);
      Vector trial = residuals(point);
      if (cost_of(trial) < before) {
        fit = {std::move(point), cost_of(trial), false};
        at = std::move(trial);
      }
      damping = fit.cost < before ? std::max(damping / 5.0, 1e-15) : damping * 4.0;
    }
    idle = before - fit.cost > kIdleGain * before ? 0 : idle + 1;
    fit.converged = idle == 2 || fit.cost <= negligible_cost;
  }
  return fit;
}

}  // namespace fartail::detail
