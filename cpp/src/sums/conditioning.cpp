#include "sums/conditioning.hpp"

#include "numerics/symmetric_eigen.hpp"
#include "numerics/vector_algebra.hpp"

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

/// Takes the normal <c, W> out of the rows of `root`, and returns its loadings.
Vector take_out(Matrix& root, const Vector& c) {
  Vector along = matrix_times(root, c);
  const double variance = dot(along, along);
  Vector loading(root.cols());
  if (!(variance > 0.0)) return loading;
  for (double& entry : along) entry /= std::sqrt(variance);
  for (std::size_t f = 0; f < root.rows(); ++f)
    kernels().add_scaled(root.cols(), along[f], root.row(f), loading.data());
  for (std::size_t f = 0; f < root.rows(); ++f)
    kernels().add_scaled(root.cols(), -along[f], loading.data(), root.row(f));
  return loading;
}

/// The correlation's root without the first step's direction, which is a factor of its own.
Matrix root_beside(const Law& law, const Matrix& coefficients) {
  Matrix root = law.given_clock()->covariance.standardised().loadings();
  take_out(root, {coefficients.row(0), coefficients.row(1)});
  return root;
}

}  // namespace

Vector clock_tilts(const Law& law, const Matrix& tilt) {
  const LevyProcess& process = *law.given_clock();
  Matrix products = tilt;
  process.covariance.times(tilt.rows(), tilt.data(), products.data());
  Vector tilts(tilt.rows());
  for (std::size_t k = 0; k < tilts.size(); ++k)
    tilts[k] = process.along(tilt.row(k), products.row(k)).driver_tilt(1.0);
  return tilts;
}

Vector moved_clock_tilts(Vector tilts, const Law& from, const Law& to) {
  const double old_edge = from.given_clock()->clock->domain.high;
  const double edge = to.given_clock()->clock->domain.high;
  for (double& s : tilts) s *= s > 0.0 && edge != old_edge ? edge / old_edge : 1.0;
  return tilts;
}

ClockIncrements tilted_increments(const Law& law, const Vector& tilts) {
  const Clock& clock = *law.given_clock()->clock;
  const Vector& dt = law.grid.lengths;
  ClockIncrements increments;
  for (std::size_t k = 0; k < tilts.size() && clock.density(1.0); ++k) {
    const bool repeats = k > 0 && dt[k] == dt[k - 1] && tilts[k] == tilts[k - 1];
    increments.push_back(repeats ? increments.back()
                                 : std::make_shared<const ClockIncrement>(clock, dt[k], tilts[k]));
  }
  return increments;
}

Conditioning::Conditioning(const SignedSum& sum, Mode chosen, const Matrix& direction)
    : mode(std::move(chosen)),
      kind(sum.kind),
      coefficients(direction.empty() ? mode.shares : direction),
      covariances(coefficients),
      law_(sum.law),
      clock_tilts_(clock_tilts(*law_, mode.tilt)),
      importance_(assets()) {
  const LevyProcess& process = *law_->given_clock();
  const std::size_t m = steps();
  const std::size_t d = assets();
  const Vector& sigma = process.covariance.deviations();
  clocks = tilted_increments(*law_, clock_tilts_);
  sum_from_the_end(coefficients.data(), m * d, d);
  process.covariance.times(m, coefficients.data(), covariances.data());
  for (std::size_t i = 0; i < d; ++i) {
    if (sum.is_held(i))
      importance_[i] = (std::abs(coefficients(0, i)) + kLeastWeight / d) * square(sigma[i]);
  }
  double tilted_time = 0.0;
  for (std::size_t k = 0; k < m; ++k) {
    variances.push_back(process.along(coefficients.row(k), covariances.row(k)).quadratic);
    tilted_time += law_->grid.lengths[k] * process.clock->at(clock_tilts_[k]).slope;
    for (std::size_t i = 0; i < d; ++i) {
      coefficients(k, i) *= sigma[i];
      covariances(k, i) /= sigma[i];
      has_mixed_signs = has_mixed_signs || (importance_[i] > 0.0 && covariances(k, i) <= 0.0);
    }
  }
  is_usable =
      variances[0] > kLeastVariance * kernels().dot(d, coefficients.row(0), coefficients.row(0));
  if (!is_usable) return;

  Matrix rest = root_beside(*law_, coefficients);
  // Without components, the first is taken to be a quarter of the largest variance.
  double widest = *std::max_element(sigma.begin(), sigma.end());
  widest = d <= kMostRotatedAssets ? rotate_to_components(rest, importance_) : square(widest) / 4;
  curvature =
      std::abs(mode.u) * tilted_time * (widest + (m > 1 ? kPathVariance * variances[0] : 0.0));
  set_loadings(rest);
  first_factors_ = factors();
}

void Conditioning::set_loadings(const Matrix& rest) {
  const std::size_t own = steps() > 1 ? 1 : 0;
  loadings = Matrix(assets(), own + rest.rows());
  for (std::size_t i = 0; i < assets(); ++i) {
    if (own == 1) loadings(i, 0) = covariances(0, i) / std::sqrt(variances[0]);
    for (std::size_t f = 0; f < rest.rows(); ++f) loadings(i, own + f) = rest(f, i);
  }
}

std::size_t Conditioning::normal_dimension(std::size_t node, std::size_t factor) const {
  if (factor < first_factors_) return clock_dimension(node + 1) - first_factors_ + factor;
  return clock_dimension(steps()) + (factor - first_factors_) * steps() + node;
}

bool Conditioning::serves(const Law& other) const {
  const LevyProcess& from = *law_->given_clock();
  const LevyProcess& to = *other.given_clock();
  const Matrix& corr = from.covariance.correlation();
  const Matrix& new_corr = to.covariance.correlation();
  return std::equal(corr.data(), corr.data() + corr.size(), new_corr.data(),
                    new_corr.data() + new_corr.size()) &&
         from.clock->at(-1.0).value == to.clock->at(-1.0).value &&
         (clocks.empty() || law_->grid.lengths == other.grid.lengths);
}

// Principal components jump where eigenvalues tie. So each factor stays the same combination of the
// assets, less what the earlier ones now explain of it.
Conditioning Conditioning::moved_to(const std::shared_ptr<const Law>& other) const {
  Conditioning moved = *this;
  const std::size_t d = assets();
  moved.law_ = other;
  moved.clock_tilts_ = moved_clock_tilts(clock_tilts_, *law_, *other);
  moved.clocks = tilted_increments(*other, moved.clock_tilts_);
  other->given_clock()->covariance.standardised().times(steps(), coefficients.data(),
                                                        moved.covariances.data());
  for (std::size_t k = 0; k < steps(); ++k) {
    const double* covariance = moved.covariances.row(k);
    moved.variances[k] = std::max(kernels().dot(d, coefficients.row(k), covariance), 0.0);
    for (std::size_t i = 0; i < d; ++i)
      moved.has_mixed_signs |= importance_[i] > 0.0 && covariance[i] <= 0.0;
  }
  Matrix rest = root_beside(*other, coefficients);
  if (d <= kMostRotatedAssets) {
    Vector rows;
    for (std::size_t f = steps() > 1 ? 1 : 0; f < factors(); ++f) {
      Vector combination = importance_;
      for (std::size_t i = 0; i < d; ++i) combination[i] *= loadings(i, f);
      const Vector loading = take_out(rest, combination);
      rows.insert(rows.end(), loading.begin(), loading.end());
    }
    rotate_to_components(rest, importance_);
    rows.insert(rows.end(), rest.data(), rest.data() + rest.size());
    rest = Matrix::from_rows(rows.data(), rows.size() / d, d);
  }
  moved.set_loadings(rest);
  return moved;
}

}  // namespace fartail::detail
