#include "portfolio/normal_basis.hpp"

#include <numeric>

#include "numerics/log_space.hpp"
#include "numerics/symmetric_eigen.hpp"

namespace fartail::detail {

NormalBasis::NormalBasis(const Covariance& covariance) {
  if (!keeps_factors(covariance)) {
    shared_ = covariance.loadings();
    return;
  }
  shared_ = covariance.factor_form()->loadings;
  own_ = covariance.factor_form()->own;
  for (std::size_t i = 0; i < own_.size(); ++i) {
    own_[i] *= covariance.deviations()[i];
    for (std::size_t f = 0; f < shared_.rows(); ++f) shared_(f, i) *= covariance.deviations()[i];
  }
}

void NormalBasis::add_normal(const Vector& loadings) {
  Matrix more(shared_.rows() + 1, positions());
  std::copy_n(shared_.data(), shared_.size(), more.data());
  std::copy_n(loadings.data(), positions(), more.row(shared_.rows()));
  shared_ = std::move(more);
}

Vector NormalBasis::moves(const Vector& point) const {
  Vector result(positions(), 0.0);
  for (std::size_t i = 0; i < own_.size(); ++i) result[i] = own_[i] * point[shared_.rows() + i];
  kernels().add_product(1, positions(), shared_.rows(), 1.0, {point.data(), 0, 1}, shared_.data(),
                        positions(), result.data(), positions());
  return result;
}

void NormalBasis::moves(const Matrix& points, std::size_t first, std::size_t last,
                        Matrix& out) const {
  if (own_.empty()) std::fill_n(out.data(), out.size(), 0.0);
  for (std::size_t p = 0; p < points.rows() && !own_.empty(); ++p) {
    const double* normals = points.row(p) + shared_.rows();
    double* row = out.row(p);
    for (std::size_t i = first; i < last; ++i) row[i - first] = own_[i] * normals[i];
  }
  kernels().add_product(points.rows(), last - first, shared_.rows(), 1.0,
                        {points.data(), points.cols(), 1}, shared_.data() + first, positions(),
                        out.data(), out.cols());
}

Vector NormalBasis::gradient(const Vector& weights) const {
  Vector result(rank(), 0.0);
  for (std::size_t f = 0; f < shared_.rows(); ++f)
    result[f] = kernels().dot(weights.size(), shared_.row(f), weights.data());
  for (std::size_t i = 0; i < weights.size() && !own_.empty(); ++i)
    result[shared_.rows() + i] = own_[i] * weights[i];
  return result;
}

Vector NormalBasis::gradient(std::size_t position) const {
  Vector result(rank(), 0.0);
  for (std::size_t f = 0; f < shared_.rows(); ++f) result[f] = shared_(f, position);
  if (!own_.empty()) result[shared_.rows() + position] = own_[position];
  return result;
}

void NormalBasis::across(std::size_t normal, const Vector& direction, const Vector& slopes,
                         Vector& out) const {
  std::copy_n(shared_.row(normal), out.size(), out.data());
  kernels().add_scaled(out.size(), -direction[normal], slopes.data(), out.data());
}

Vector NormalBasis::curvatures(const Vector& weights, const Vector& direction,
                               const Vector& slopes) const {
  const std::size_t d = weights.size();
  Vector result(rank(), 0.0);
  Vector row(d);
  for (std::size_t f = 0; f < shared_.rows(); ++f) {
    across(f, direction, slopes, row);
    for (double& entry : row) entry *= entry;
    result[f] = dot(row, weights);
  }
  if (own_.empty()) return result;
  double along = 0.0;
  for (std::size_t i = 0; i < d; ++i) along += weights[i] * square(slopes[i]);
  for (std::size_t i = 0; i < d; ++i) {
    const double lean = direction[shared_.rows() + i];
    result[shared_.rows() + i] =
        square(lean) * along + weights[i] * own_[i] * (own_[i] - 2.0 * lean * slopes[i]);
  }
  return result;
}

Vector NormalBasis::variances(const Vector& weights, const Vector& direction,
                              const Vector& slopes) const {
  const std::size_t k = shared_.rows();
  Vector result(positions(), 0.0);
  Vector row(positions());
  for (std::size_t f = 0; f < k; ++f) {
    across(f, direction, slopes, row);
    for (double& entry : row) entry *= entry;
    kernels().add_scaled(row.size(), weights[f], row.data(), result.data());
  }
  double along = 0.0;
  for (std::size_t i = 0; i < own_.size(); ++i) along += square(direction[k + i]) * weights[k + i];
  for (std::size_t i = 0; i < own_.size(); ++i) {
    const double own = own_[i] * (own_[i] - 2.0 * direction[k + i] * slopes[i]);
    result[i] += std::max(square(slopes[i]) * along + own * weights[k + i], 0.0);
  }
  return result;
}

bool NormalBasis::rotate(const Vector& weights, const Vector& direction, const Vector& slopes,
                         double least) {
  if (!can_rotate()) return false;
  const std::size_t d = weights.size();
  const std::size_t r = rank();
  Matrix loadings(r, d);
  Matrix weighted(d, r);
  Vector row(d);
  for (std::size_t f = 0; f < r; ++f) {
    across(f, direction, slopes, row);
    std::copy_n(row.data(), d, loadings.row(f));
    for (std::size_t i = 0; i < d; ++i) weighted(i, f) = weights[i] * row[i];
  }
  Matrix gram(r, r);
  kernels().add_product(r, r, d, 1.0, {loadings.data(), d, 1}, weighted.data(), r, gram.data(), r);
  const double size = kernels().dot(gram.size(), gram.data(), gram.data());
  if (!(size > least && size < kInfinity)) return false;
  const Eigensystem system = symmetric_eigen(std::move(gram));
  std::vector<std::size_t> order(r);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return std::abs(system.values[a]) > std::abs(system.values[b]);
  });
  Matrix axes(r, r);
  for (std::size_t f = 0; f < r; ++f) std::copy_n(system.vectors.row(order[f]), r, axes.row(f));
  Matrix rotated(r, positions());
  kernels().add_product(r, positions(), r, 1.0, {axes.data(), r, 1}, shared_.data(), positions(),
                        rotated.data(), positions());
  shared_ = std::move(rotated);
  return true;
}

}  // namespace fartail::detail
