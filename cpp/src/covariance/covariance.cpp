#include "covariance/covariance.hpp"

#include <algorithm>

#include "numerics/cholesky.hpp"

namespace fartail::detail {

Covariance::Covariance(const char* name, Matrix cov) : deviations_(to_correlation(name, cov)) {
  shared_->correlation = std::move(cov);
}

Covariance::Covariance(Matrix correlation, Vector deviations) : deviations_(std::move(deviations)) {
  shared_->correlation = std::move(correlation);
}

Covariance::Covariance(Matrix correlation) : deviations_(correlation.rows(), 1.0) {
  shared_->correlation = std::move(correlation);
}

Matrix Covariance::dense_correlation() const {
  if (!correlation().empty()) return correlation();
  Matrix identity(size(), size());
  for (std::size_t i = 0; i < size(); ++i) identity(i, i) = 1.0;
  return identity;
}

Covariance Covariance::subset(const std::vector<std::size_t>& indices) const {
  if (indices.size() == size() && std::is_sorted(indices.begin(), indices.end())) return *this;
  Vector chosen(indices.size());
  for (std::size_t i = 0; i < chosen.size(); ++i) chosen[i] = deviations_[indices[i]];
  return {correlation().empty() ? Matrix() : submatrix(correlation(), indices), std::move(chosen)};
}

Covariance Covariance::with_deviations(Vector deviations) const {
  Covariance result = *this;
  result.deviations_ = std::move(deviations);
  return result;
}

void Covariance::times(std::size_t count, const double* rows, double* out) const {
  const std::size_t d = size();
  const auto scale = [&](const double* from) {
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t i = 0; i < d; ++i) out[k * d + i] = deviations_[i] * from[k * d + i];
    }
  };
  scale(rows);
  if (const Matrix& corr = correlation(); !corr.empty()) {
    const Vector scaled(out, out + count * d);
    std::fill_n(out, count * d, 0.0);
    if (count > 1)
      kernels().add_product(count, d, d, 1.0, {scaled.data(), d, 1}, corr.data(), d, out, d);
    // A single row is often one asset alone.
    for (std::size_t i = 0; i < d && count == 1; ++i) {
      if (scaled[i] != 0.0) kernels().add_scaled(d, scaled[i], corr.row(i), out);
    }
  }
  scale(out);
}

Vector Covariance::times(const Vector& x) const {
  Vector product(size());
  times(1, x.data(), product.data());
  return product;
}

bool Covariance::solve(Vector& x, double ridge) const {
  const auto unscale = [&] {
    for (std::size_t i = 0; i < size(); ++i) x[i] /= deviations_[i] > 0.0 ? deviations_[i] : 1.0;
  };
  Matrix factor = correlation();
  const std::size_t d = factor.rows();
  for (std::size_t i = 0; i < d; ++i) factor(i, i) += ridge;
  if (cholesky_upper(d, factor.data(), d) < d) return false;
  unscale();
  cholesky_solve(d, factor.data(), d, x.data());
  unscale();
  return true;
}

Matrix Covariance::loadings() const {
  Matrix result = correlation().empty() ? Matrix(size(), size()) : root().loadings;
  for (std::size_t f = 0; f < result.rows(); ++f) {
    if (correlation().empty()) result(f, f) = 1.0;
    for (std::size_t i = 0; i < size(); ++i) result(f, i) *= deviations_[i];
  }
  return result;
}

CorrelatedNormals::CorrelatedNormals(const Covariance& covariance, std::size_t capacity)
    : covariance_(covariance),
      root_(covariance.correlation().empty() ? nullptr : &covariance.root()),
      independent_(root_ != nullptr ? covariance.rank() : 0, capacity),
      correlated_(covariance.size(), capacity) {}

void CorrelatedNormals::draw(RandomState& state, std::size_t n) {
  const std::size_t d = covariance_.size();
  if (root_ == nullptr) {
    for (std::size_t i = 0; i < d; ++i) {
      if (covariance_.deviations()[i] > 0.0) kernels().normals(state, n, row(i));
    }
    return;
  }
  const std::size_t rank = root_->loadings.rows();
  const std::size_t stride = correlated_.stride();
  for (std::size_t f = 0; f < rank; ++f) kernels().normals(state, n, independent_.row(f));
  std::fill_n(row(0), d * stride, 0.0);
  // In bands of this many coordinates, which skip the zeros of a triangular root.
  constexpr std::size_t kBand = 16;
  for (std::size_t first = 0; first < d; first += kBand) {
    const std::size_t last = std::min(d, first + kBand);
    kernels().add_product(
        last - first, (n + kLanes - 1) / kLanes * kLanes, root_->is_triangular ? last : rank, 1.0,
        {root_->loadings.data() + first, 1, d}, independent_.row(0), stride, row(first), stride);
  }
}

}  // namespace fartail::detail
