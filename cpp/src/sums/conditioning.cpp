#include "sums/conditioning.hpp"

#include "numerics/symmetric_eigen.hpp"

namespace fartail::detail {
namespace {

// The held assets share this much weight besides their own, so that none of their noise is dropped.
constexpr double kLeastWeight = 1e-3;
// Shares of a variance that are only rounding: of a principal component, and of a hedged direction.
constexpr double kNegligibleComponent = 1e-14;
constexpr double kLeastVariance = 1e-10;
// Along a path the direction's own asset mix varies from step to step, with about this share of its
// variance: the second eigenvalue of Brownian motion is a ninth of the first.
constexpr double kPathVariance = 0.1;

/// Rotates the rows of `root` into principal components under these weights of the assets, and
/// drops those that move nothing. Returns the weighted variance of the first.
double rotate_to_components(Matrix& root, const Vector& weights) {
  const std::size_t r = root.rows();
  const std::size_t d = root.cols();
  Matrix gram(r, r);
  for (std::size_t t = 0; t < gram.size(); ++t) {
    for (std::size_t i = 0; i < d; ++i)
      gram.data()[t] += root(t / r, i) * weights[i] * root(t % r, i);
  }
  const Eigensystem system = symmetric_eigen(gram);
  const double negligible =
      kNegligibleComponent * *std::max_element(weights.begin(), weights.end());
  std::size_t kept = 0;
  while (kept < r && system.values[kept] > negligible) ++kept;
  Matrix rotated(kept, d);
  kernels().add_product(kept, d, r, 1.0, {system.vectors.data(), r, 1}, root.data(), d,
                        rotated.data(), d);
  root = std::move(rotated);
  return system.values.front();
}

}  // namespace

Conditioning::Conditioning(const SignedSum& sum, Mode chosen)
    : mode(std::move(chosen)),
      kind(sum.kind),
      coefficients(mode.shares),
      covariances(coefficients) {
  const LevyProcess& process = *sum.law->given_clock();
  const TimeGrid& grid = sum.law->grid;
  const std::size_t m = steps();
  const std::size_t d = assets();
  const Vector& sigma = process.covariance.deviations();
  sum_from_the_end(coefficients.data(), m * d, d);
  process.covariance.times(m, coefficients.data(), covariances.data());
  Vector weights(d);
  for (std::size_t i = 0; i < d; ++i) {
    if (sum.log_terms(0, i) > -kInfinity)
      weights[i] = (coefficients(0, i) + kLeastWeight / d) * square(sigma[i]);
  }
  double tilted_time = 0.0;
  double last_tilt = kNaN;
  for (std::size_t k = 0; k < m; ++k) {
    const Direction direction = process.along(coefficients.row(k), covariances.row(k));
    const double s = direction.driver_tilt(mode.u);
    variances.push_back(direction.quadratic);
    tilted_time += grid.lengths[k] * process.clock->at(s).slope;
    if (process.clock->density(1.0)) {
      const bool repeats = k > 0 && grid.lengths[k] == grid.lengths[k - 1] && s == last_tilt;
      clocks.push_back(
          repeats ? clocks.back()
                  : std::make_shared<const ClockIncrement>(*process.clock, grid.lengths[k], s));
    }
    last_tilt = s;
    for (std::size_t i = 0; i < d; ++i) {
      coefficients(k, i) *= sigma[i];
      covariances(k, i) /= sigma[i];
      has_mixed_signs = has_mixed_signs || (weights[i] > 0.0 && covariances(k, i) <= 0.0);
    }
  }
  is_usable =
      variances[0] > kLeastVariance * kernels().dot(d, coefficients.row(0), coefficients.row(0));
  if (!is_usable) return;

  // Take the first step's direction out of the root; it comes back as a factor of its own.
  Matrix rest = process.covariance.with_deviations(Vector(d, 1.0)).loadings();
  for (std::size_t f = 0; f < rest.rows(); ++f) {
    const double along = kernels().dot(d, rest.row(f), coefficients.row(0));
    kernels().add_scaled(d, -along / variances[0], covariances.row(0), rest.row(f));
  }
  // Without components, the first is taken to be a quarter of the largest variance.
  double widest = *std::max_element(sigma.begin(), sigma.end());
  widest = d <= kMostRotatedAssets ? rotate_to_components(rest, weights) : square(widest) / 4;
  curvature =
      std::abs(mode.u) * tilted_time * (widest + (m > 1 ? kPathVariance * variances[0] : 0.0));
  const std::size_t own = m > 1 ? 1 : 0;
  loadings = Matrix(d, own + rest.rows());
  for (std::size_t i = 0; i < d; ++i) {
    if (own == 1) loadings(i, 0) = covariances(0, i) / std::sqrt(variances[0]);
    for (std::size_t f = 0; f < rest.rows(); ++f) loadings(i, own + f) = rest(f, i);
  }
}

}  // namespace fartail::detail
