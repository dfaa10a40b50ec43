#include "pricing/conditional/conditioning.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/symmetric_eigen.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {
namespace {

/// Rotates the rows of `root` into principal components under these weights of the assets, and
/// drops those that move nothing. Returns the weighted variance of the first.
double rotate_to_components(Matrix& root, const std::vector<double>& weights) {
  const std::size_t r = root.rows();
  const std::size_t d = root.cols();
  Matrix gram(r, r);
  for (std::size_t t = 0; t < gram.size(); ++t) {
    for (std::size_t i = 0; i < d; ++i)
      gram.data()[t] += root(t / r, i) * weights[i] * root(t % r, i);
  }
  const Eigensystem system = symmetric_eigen(gram);
  const double negligible = 1e-14 * *std::max_element(weights.begin(), weights.end());
  std::size_t kept = 0;
  while (kept < r && system.values[kept] > negligible) ++kept;
  Matrix rotated(kept, d);
  kernels().add_product(kept, d, r, 1.0, {system.vectors.data(), r, 1}, root.data(), d,
                        rotated.data(), d);
  root = std::move(rotated);
  return system.values.front();
}

}  // namespace

Conditioning::Conditioning(const Process& process, const TimeGrid& grid, Mode chosen,
                           const Matrix& log_terms, Kind side)
    : mode(std::move(chosen)), kind(side), aims(mode.shares), pulls(aims.rows(), aims.cols()) {
  const std::size_t m = steps();
  const std::size_t d = assets();
  const std::vector<double>& sigma = process.sigma();
  for (std::size_t t = aims.size() - d; t-- > 0;) aims.data()[t] += aims.data()[t + d];
  process.covariance().times(m, aims.data(), pulls.data());
  // Every held asset has some weight, so that none of its noise is dropped.
  std::vector<double> weights(d);
  for (std::size_t i = 0; i < d; ++i) {
    if (log_terms(0, i) > -kInfinity) weights[i] = (aims(0, i) + 1e-3 / d) * square(sigma[i]);
  }
  double tilted_time = 0.0;
  double last_tilt = kNaN;
  for (std::size_t k = 0; k < m; ++k) {
    const Direction direction = process.along(aims.row(k), pulls.row(k));
    const double s = direction.clock_tilt(mode.u);
    variances.push_back(direction.quadratic);
    tilted_time += grid.lengths[k] * process.clock().cumulant(s).slope;
    if (process.clock().density(1.0)) {
      const bool repeats = k > 0 && grid.lengths[k] == grid.lengths[k - 1] && s == last_tilt;
      clocks.push_back(repeats
                           ? clocks.back()
                           : std::make_shared<const ClockLaw>(process.clock(), grid.lengths[k], s));
    }
    last_tilt = s;
    for (std::size_t i = 0; i < d; ++i) {
      aims(k, i) *= sigma[i];
      pulls(k, i) /= sigma[i];
      has_mixed_signs = has_mixed_signs || (weights[i] > 0.0 && pulls(k, i) <= 0.0);
    }
  }
  is_usable = variances[0] > 1e-10 * kernels().dot(d, aims.row(0), aims.row(0));
  if (!is_usable) return;

  // Take the first step's direction out of the root; it comes back as a factor of its own.
  Matrix rest = process.covariance().with_deviations(Vector(d, 1.0)).loadings();
  for (std::size_t f = 0; f < rest.rows(); ++f) {
    const double along = kernels().dot(d, rest.row(f), aims.row(0));
    kernels().add_scaled(d, -along / variances[0], pulls.row(0), rest.row(f));
  }
  double widest = *std::max_element(sigma.begin(), sigma.end());
  widest = d <= kMostRotatedAssets ? rotate_to_components(rest, weights) : square(widest) / 4;
  // Along a path the direction's own asset mix also varies from step to step.
  curvature = std::abs(mode.u) * tilted_time * (widest + (m > 1 ? 0.1 * variances[0] : 0.0));
  const std::size_t own = m > 1 ? 1 : 0;
  loadings = Matrix(d, own + rest.rows());
  for (std::size_t i = 0; i < d; ++i) {
    if (own == 1) loadings(i, 0) = pulls(0, i) / std::sqrt(variances[0]);
    for (std::size_t f = 0; f < rest.rows(); ++f) loadings(i, own + f) = rest(f, i);
  }
}

}  // namespace fartail::detail
