#include "covariance/common_factors.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"
#include "numerics/cholesky.hpp"
#include "numerics/log_space.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

Matrix less_diagonal(Matrix corr, const Vector& variances) {
  for (std::size_t i = 0; i < variances.size(); ++i) corr(i, i) -= variances[i];
  return corr;
}

/// Factors `matrix` in place; -inf unless it is positive definite.
double log_determinant(Matrix& matrix) {
  check_cancelled();
  const std::size_t d = matrix.rows();
  if (cholesky_upper(d, matrix.data(), d) < d) return -kInfinity;
  double sum = 0.0;
  for (std::size_t i = 0; i < d; ++i) sum += 2.0 * std::log(matrix(i, i));
  return sum;
}

Matrix inverse_from(const Matrix& factor) {
  const std::size_t d = factor.rows();
  Matrix inverse(d, d);
  for (std::size_t i = 0; i < d; ++i) {
    inverse(i, i) = 1.0;
    cholesky_solve(d, factor.data(), d, inverse.row(i));
  }
  return inverse;
}

/// One damped Newton step up sum(log v) + barrier log det(corr - diag(v)). False once it is small.
bool improve(const Matrix& corr, double barrier, Vector& variances) {
  const std::size_t d = variances.size();
  Matrix factor;
  const auto objective = [&](const Vector& at) {
    factor = less_diagonal(corr, at);
    double value = barrier * log_determinant(factor);
    for (const double variance : at) value += std::log(std::max(variance, 0.0));
    return value;
  };
  const double before = objective(variances);
  Matrix hessian = inverse_from(factor);
  Vector step(d);
  for (std::size_t i = 0; i < d; ++i) {
    step[i] = 1.0 - barrier * variances[i] * hessian(i, i);
    for (std::size_t j = 0; j < d; ++j)
      hessian(i, j) = barrier * square(hessian(i, j)) * variances[i] * variances[j] + (i == j);
  }
  if (cholesky_upper(d, hessian.data(), d) < d) return false;
  cholesky_solve(d, hessian.data(), d, step.data());
  for (int halving = 0; halving < 20; ++halving) {
    Vector trial = variances;
    for (std::size_t i = 0; i < d; ++i) trial[i] *= 1.0 + std::ldexp(step[i], -halving);
    const double gain = objective(trial) - before;
    if (!(gain > 0.0)) continue;
    variances = trial;
    return gain > 0.02 * barrier * d;
  }
  return false;
}

}  // namespace

std::optional<CommonFactors> common_factors(const Matrix& corr) {
  const std::size_t d = corr.rows();
  Matrix factor = less_diagonal(corr, Vector(d, 1e-9));
  if (log_determinant(factor) == -kInfinity) return std::nullopt;
  const Matrix precision = inverse_from(factor);
  Vector variances(d);
  for (std::size_t i = 0; i < d; ++i) variances[i] = 1.0 / precision(i, i);
  do {
    for (double& variance : variances) variance *= 0.5;
    factor = less_diagonal(corr, variances);
  } while (log_determinant(factor) == -kInfinity);
  for (const double barrier : {0.5, 0.1, 0.02, 0.004}) {
    int steps = 0;
    while (improve(corr, barrier, variances) && ++steps < 20) {
    }
  }
  Eigensystem system = symmetric_eigen(less_diagonal(corr, variances));
  for (std::size_t t = 0; t < d * d; ++t)
    system.vectors.data()[t] *= std::sqrt(std::max(system.values[t / d], 0.0));
  for (double& variance : variances) variance = std::sqrt(variance);
  return CommonFactors{std::move(system.vectors), variances};
}

}  // namespace fartail::detail
