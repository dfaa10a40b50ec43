#include "covariance/leading_factor.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/cholesky.hpp"
#include "numerics/log_space.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

constexpr double kLargestLoading = 0.9999;

/// Least squares on the entries off the diagonal, one loading at a time.
Vector fit_loadings(const Matrix& corr) {
  const Kernels& kernel = kernels();
  const std::size_t d = corr.rows();
  const auto strength = [&](std::size_t i) { return kernel.dot(d, corr.row(i), corr.row(i)); };
  std::size_t hub = 0;
  for (std::size_t i = 1; i < d; ++i) hub = strength(i) > strength(hub) ? i : hub;
  Vector a(corr.row(hub), corr.row(hub) + d);
  for (int sweep = 0; sweep < 20; ++sweep) {
    for (std::size_t i = 0; i < d; ++i) {
      a[i] = 0.0;
      const double others = kernel.dot(d, a.data(), a.data()) + kEpsilon;
      a[i] = std::clamp(kernel.dot(d, corr.row(i), a.data()) / others, -kLargestLoading,
                        kLargestLoading);
    }
  }
  return a;
}

bool explains_most(const Matrix& corr, const Vector& a) {
  double before = 0.0;
  double after = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      before += square(corr(i, j));
      after += square(corr(i, j) - a[i] * a[j]);
    }
  }
  return after < 0.3 * before;
}

}  // namespace

std::optional<Vector> leading_factor(const Matrix& corr) {
  const std::size_t d = corr.rows();
  Vector a = fit_loadings(corr);
  if (!explains_most(corr, a)) return std::nullopt;
  Matrix factor = corr;
  if (cholesky_upper(d, factor.data(), d, 1e-5) < d) return std::nullopt;
  // The remainder is positive definite while a' inv(corr) a < 1. Keep that no larger than it would
  // be if the remainder were diagonal.
  Vector solved = a;
  cholesky_solve(d, factor.data(), d, solved.data());
  double information = 0.0;
  for (const double loading : a) information += square(loading) / (1.0 - square(loading));
  const double excess = kernels().dot(d, a.data(), solved.data()) * (1.0 + 1.0 / information);
  for (double& loading : a) loading /= std::sqrt(std::max(excess, 1.0));
  return a;
}

}  // namespace fartail::detail
