#include "numerics/relative_newton.hpp"

#include <utility>

#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

double weighted_dot(const Vector& q, const Vector& a, const Vector& b) {
  double result = 0.0;
  for (std::size_t t = 0; t < q.size(); ++t) result += q[t] * a[t] * b[t];
  return result;
}

Vector relative_newton_step(const Vector& q, const Vector& gradient,
                            const RelativeCurvature& curve) {
  const std::size_t size = q.size();
  Vector step(size, 0.0);
  Vector residual = gradient;
  Vector direction = residual;
  Vector curved(size);
  double norm = weighted_dot(q, residual, residual);
  const double goal = 1e-8 * std::min(norm, 1.0);
  for (int iteration = 0; iteration < 200 && norm > goal; ++iteration) {
    check_cancelled();
    curve(direction, curved);
    const double length = norm / weighted_dot(q, direction, curved);
    if (!(length > 0.0 && length < kInfinity)) break;
    for (std::size_t t = 0; t < size; ++t) {
      step[t] -= length * direction[t];
      residual[t] -= length * curved[t];
    }
    const double previous = std::exchange(norm, weighted_dot(q, residual, residual));
    for (std::size_t t = 0; t < size; ++t)
      direction[t] = residual[t] + norm / previous * direction[t];
  }
  return step;
}

Vector moved_relatively(const Vector& q, const Vector& step, double length) {
  Vector result = q;
  for (std::size_t t = 0; t < q.size(); ++t) {
    if (q[t] == 0.0) continue;
    const double change = length * step[t];
    const double factor = change > -0.5 ? 1.0 + change : 0.5 * std::exp(2.0 * change + 1.0);
    result[t] = q[t] * std::max(factor, 1e-6);
  }
  return result;
}

}  // namespace fartail::detail
