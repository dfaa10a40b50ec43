#include "covariance/covariance.hpp"

#include <algorithm>

#include "numerics/checks.hpp"
#include "numerics/cholesky.hpp"

namespace fartail::detail {

double Factors::correlation(std::size_t i, std::size_t j) const {
  if (i == j) return 1.0;
  double total = 0.0;
  for (std::size_t f = 0; f < loadings.rows(); ++f) total += loadings(f, i) * loadings(f, j);
  return total;
}

Covariance::DenseCorrelation::DenseCorrelation(const Factors& form) {
  const std::size_t d = form.own.size();
  if (d > kMostDimensions) {
    reject("cov has ", d, " rows, but this needs the dense matrix, which may have at most ",
           kMostDimensions);
  }
  matrix = Matrix(d, d);
  kernels().add_product(d, d, form.loadings.rows(), 1.0, {form.loadings.data(), 1, d},
                        form.loadings.data(), d, matrix.data(), d);
  for (std::size_t i = 0; i < d; ++i) matrix(i, i) = 1.0;
}

Covariance::Covariance(Factors form, Vector deviations) : deviations_(std::move(deviations)) {
  shared_->form = std::move(form);
}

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
  if (const Factors* form = factor_form()) {
    Factors part{Matrix(form->loadings.rows(), chosen.size()), Vector(chosen.size())};
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      part.own[i] = form->own[indices[i]];
      for (std::size_t f = 0; f < part.loadings.rows(); ++f)
        part.loadings(f, i) = form->loadings(f, indices[i]);
    }
    return {std::move(part), std::move(chosen)};
  }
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
  if (const Factors* form = factor_form()) {
    for (double* row = out; row < out + count * d; row += d) {
      const Vector scaled(row, row + d);
      for (std::size_t i = 0; i < d; ++i) row[i] *= form->own[i] * form->own[i];
      for (std::size_t f = 0; f < form->loadings.rows(); ++f) {
        const double* loadings = form->loadings.row(f);
        kernels().add_scaled(d, kernels().dot(d, loadings, scaled.data()), loadings, row);
      }
    }
  } else if (const Matrix& corr = correlation(); !corr.empty()) {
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

std::size_t Covariance::row_work() const {
  return shared_->form ? shared_->form->loadings.rows() : shared_->correlation.rows();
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
      root_(covariance.shared_->correlation.empty() ? nullptr : &covariance.root()),
      independent_(root_ != nullptr ? covariance.rank() : covariance.row_work(), capacity),
      correlated_(covariance.size(), capacity) {}

void CorrelatedNormals::add_factors(const Factors& form, RandomState& state, std::size_t n) {
  const std::size_t d = covariance_.size();
  const std::size_t stride = correlated_.stride();
  for (std::size_t i = 0; i < d; ++i) {
    double* own = row(i);
    for (std::size_t p = 0; p < n; ++p) own[p] *= form.own[i];
  }
  for (std::size_t f = 0; f < form.loadings.rows(); ++f)
    kernels().normals(state, n, independent_.row(f));
  kernels().add_product(d, n, form.loadings.rows(), 1.0, {form.loadings.data(), 1, d},
                        independent_.row(0), stride, row(0), stride);
}

void CorrelatedNormals::draw(RandomState& state, std::size_t n) {
  const std::size_t d = covariance_.size();
  if (root_ == nullptr) {
    for (std::size_t i = 0; i < d; ++i) {
      if (covariance_.deviations()[i] > 0.0) kernels().normals(state, n, row(i));
    }
    if (const Factors* form = covariance_.factor_form()) add_factors(*form, state, n);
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
