// Two factor analyses of a correlation matrix. The full one factors the matrix dozens of times,
// which at 2,000 dimensions would dwarf the probability that it serves. Nor would its first
// factor do for a box, which wants the least correlation left over and not the most own variance.
#include "covariance/covariance.hpp"
#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Every coordinate keeps some variance of its own, to divide by.
constexpr double kLargestLoading = 0.9999;
// One factor is worth taking out if it leaves less than this share of the squared correlations.
constexpr double kMostLeftOver = 0.3;

/// Least squares on the entries off the diagonal (MINRES; Harman and Jones 1966), one loading at a
/// time, from the row of the largest norm.
Vector fit_loadings(const Matrix& corr) {
  const std::size_t d = corr.rows();
  Vector a(d);
  for (std::size_t i = 0; i < d; ++i) a[i] = kernels().dot(d, corr.row(i), corr.row(i));
  std::copy_n(corr.row(std::max_element(a.begin(), a.end()) - a.begin()), d, a.begin());
  for (int sweep = 0; sweep < 20; ++sweep) {  // a rough fit costs variance only
    for (std::size_t i = 0; i < d; ++i) {
      a[i] = 0.0;
      a[i] = std::clamp(kernels().dot(d, corr.row(i), a.data()) / (dot(a, a) + kEpsilon),
                        -kLargestLoading, kLargestLoading);
    }
  }
  return a;
}

/// Writes the Cholesky factor of corr - diag(variances), and returns that matrix's log determinant:
/// -inf unless it is positive definite.
double factor_common_part(const Matrix& corr, const Vector& variances, Matrix& factor) {
  const std::size_t d = corr.rows();
  factor = corr;
  for (std::size_t i = 0; i < d; ++i) factor(i, i) -= variances[i];
  if (cholesky_upper(d, factor.data(), d) < d) return -kInfinity;
  double sum = 0.0;
  for (std::size_t i = 0; i < d; ++i) sum += 2.0 * std::log(factor(i, i));
  return sum;
}

Matrix inverse_from(const Matrix& factor) {
  const std::size_t d = factor.rows();
  Matrix inverse(d, d);
  for (std::size_t i = 0; i < d; ++i) {
    check_cancelled();
    inverse(i, i) = 1.0;
    cholesky_solve(d, factor.data(), d, inverse.row(i));
  }
  return inverse;
}

/// One damped Newton step up sum(log v) + weight log det(corr - diag(v)), as in an interior-point
/// method (Boyd and Vandenberghe 2004, chapter 11). False once the gain is small.
bool raise_own_variances(const Matrix& corr, double weight, Vector& variances) {
  const std::size_t d = variances.size();
  Matrix factor;
  const auto objective = [&](const Vector& at) {
    double value = weight * factor_common_part(corr, at, factor);
    for (const double variance : at) value += std::log(std::max(variance, 0.0));
    return value;
  };
  const double before = objective(variances);
  Matrix hessian = inverse_from(factor);
  Vector step(d);  // relative to each variance, at first
  for (std::size_t i = 0; i < d; ++i) {
    step[i] = 1.0 - weight * variances[i] * hessian(i, i);
    for (std::size_t j = 0; j < d; ++j)
      hessian(i, j) = weight * square(hessian(i, j)) * variances[i] * variances[j] + (i == j);
  }
  if (!solve_positive_definite(hessian, step)) return false;
  for (std::size_t i = 0; i < d; ++i) step[i] *= variances[i];
  double gain = 0.0;
  backtrack(variances, step, 20, [&](Vector trial) {  // down to a millionth of the step
    gain = objective(trial) - before;
    if (gain > 0.0) variances = std::move(trial);
    return gain > 0.0;
  });
  return gain > 0.02 * weight * d;  // the penalty itself costs up to weight * d
}

}  // namespace

std::optional<Factors> Covariance::factors() const {
  const Matrix& corr = correlation();
  if (corr.empty()) return Factors{Matrix(size(), size()), Vector(size(), 1.0)};
  Vector own(size(), 1e-9);  // a smaller eigenvalue counts as 0
  Matrix factor;
  if (factor_common_part(corr, own, factor) == -kInfinity) return std::nullopt;
  // No own variance exceeds the variance given all the other coordinates.
  const Matrix precision = inverse_from(factor);
  for (std::size_t i = 0; i < size(); ++i) own[i] = 1.0 / precision(i, i);
  do {
    for (double& variance : own) variance *= 0.5;
  } while (factor_common_part(corr, own, factor) == -kInfinity);
  for (const double weight : {0.5, 0.1, 0.02, 0.004}) {  // to within 0.4% of the optimum
    for (int step = 0; step < 20; ++step) {              // a few are usual
      if (!raise_own_variances(corr, weight, own)) break;
    }
  }
  Matrix common = corr;
  for (std::size_t i = 0; i < size(); ++i) common(i, i) -= own[i];
  Eigensystem system = symmetric_eigen(std::move(common));
  for (std::size_t t = 0; t < corr.size(); ++t)
    system.vectors.data()[t] *= std::sqrt(std::max(system.values[t / size()], 0.0));
  for (double& variance : own) variance = std::sqrt(variance);
  return Factors{std::move(system.vectors), std::move(own)};
}

std::optional<Factors> Covariance::leading_factor() const {
  const Matrix& corr = correlation();
  if (corr.empty()) return std::nullopt;
  const Vector a = fit_loadings(corr);
  double before = 0.0;
  double after = 0.0;
  double information = 0.0;
  for (std::size_t i = 0; i < size(); ++i) {
    information += square(a[i]) / (1.0 - square(a[i]));
    for (std::size_t j = 0; j < i; ++j) {
      before += square(corr(i, j));
      after += square(corr(i, j) - a[i] * a[j]);
    }
  }
  if (!(after < kMostLeftOver * before)) return std::nullopt;
  Matrix factor = corr;
  Vector solved = a;
  if (!solve_positive_definite(factor, solved, 1e-5)) return std::nullopt;  // nearly singular
  // The remainder is positive definite while a' inv(corr) a < 1. Keep that no larger than it would
  // be if the remainder were diagonal.
  const double excess = std::max(dot(a, solved) * (1.0 + 1.0 / information), 1.0);
  Factors found{Matrix(1, size()), Vector(size())};
  for (std::size_t i = 0; i < size(); ++i) {
    found.loadings(0, i) = a[i] / std::sqrt(excess);
    found.own[i] = std::sqrt(1.0 - square(found.loadings(0, i)));
  }
  return found;
}

}  // namespace fartail::detail
