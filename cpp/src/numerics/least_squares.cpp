#include "numerics/least_squares.hpp"

#include <utility>

#include "numerics/log_space.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// A step that gains less than this share of the cost counts as idle; two in a row end the search.
constexpr double kIdleGain = 1e-6;
// So does a point at which a full step promises less than this share of that.
constexpr double kPromisedShare = 1e-3;
constexpr double kLeastDamping = 1e-15;

double cost_of(const Matrix& at) {
  const double cost = at.empty() ? kInfinity : kernels().dot(at.cols(), at.row(0), at.row(0));
  return std::isnan(cost) ? kInfinity : cost;
}

/// Of half the cost.
Vector gradient_of(const Matrix& at) {
  Vector gradient(at.rows() - 1);
  for (std::size_t k = 0; k < gradient.size(); ++k)
    gradient[k] = kernels().dot(at.cols(), at.row(k + 1), at.row(0));
  return gradient;
}

/// The damped Gauss-Newton step, no longer than 1 in any variable. `damping` is relative.
Vector damped_step(const Matrix& at, double damping) {
  const std::size_t p = at.rows() - 1;
  Matrix normal(p, p);
  Vector step = gradient_of(at);
  double trace = 0.0;
  for (std::size_t k = 0; k < p; ++k) {
    for (std::size_t j = k; j < p; ++j)
      normal(k, j) = kernels().dot(at.cols(), at.row(k + 1), at.row(j + 1));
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
  Matrix at = residuals(start);
  LeastSquares fit{std::move(start), cost_of(at), false};
  // The damping falls faster than it rises, between rounding and a size at which no step is left.
  double damping = 1e-3;
  int idle = 0;
  for (int iteration = 0; iteration < iterations && !at.empty() && !fit.converged; ++iteration) {
    const double before = fit.cost;
    // Even a step without damping would gain no more than this.
    const double promised = -dot(damped_step(at, kLeastDamping), gradient_of(at));
    if (promised > 0.0 && promised < kPromisedShare * kIdleGain * before)
      return {std::move(fit.point), before, true};
    while (damping < 1e4 && fit.cost == before) {
      Vector point = damped_step(at, damping);
      add_scaled(1.0, fit.point, point);
      Matrix trial = residuals(point);
      if (cost_of(trial) < before) {
        fit = {std::move(point), cost_of(trial), false};
        at = std::move(trial);
      }
      damping = fit.cost < before ? std::max(damping / 5.0, kLeastDamping) : damping * 4.0;
    }
    idle = before - fit.cost > kIdleGain * before ? 0 : idle + 1;
    fit.converged = idle == 2 || fit.cost <= negligible_cost;
  }
  return fit;
}

}  // namespace fartail::detail
