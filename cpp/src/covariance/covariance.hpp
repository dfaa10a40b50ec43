#pragma once

#include <optional>

#include "covariance/correlation.hpp"
#include "numerics/lazy.hpp"

namespace fartail::detail {

/// Each standardised coordinate is its loadings times independent standard normal factors, plus a
/// part of its own, with the deviation `own`.
struct Factors {
  double correlation(std::size_t i, std::size_t j) const;

  /// One factor a row, the largest first.
  Matrix loadings;
  Vector own;
};

/// diag(deviations) correlation diag(deviations), singular or not: immutable, and cheap to copy.
/// The two parts are kept apart so that no tolerance depends on units.
class Covariance {
 public:
  Covariance() = default;
  /// Checks a user's matrix, the argument `name`.
  Covariance(const char* name, Matrix cov);
  /// From a correlation matrix that is known to be valid. An empty one is the identity.
  Covariance(Matrix correlation, Vector deviations);
  explicit Covariance(Matrix correlation);
  /// From a valid factor form, in which each coordinate has variance 1. A constant one has no
  /// loadings. What needs the dense matrix then makes it on first use, up to kMostDimensions.
  Covariance(Factors form, Vector deviations);

  std::size_t size() const { return deviations_.size(); }
  const Vector& deviations() const { return deviations_; }
  /// Empty for the identity. A constant coordinate is uncorrelated with the rest here.
  const Matrix& correlation() const {
    return shared_->form ? shared_->dense.from(*shared_->form).matrix : shared_->correlation;
  }
  /// The same with the identity written out.
  Matrix dense_correlation() const;
  /// Null unless it was given so.
  const Factors* factor_form() const { return shared_->form ? &*shared_->form : nullptr; }
  /// One entry of the dense matrix.
  double operator()(std::size_t i, std::size_t j) const {
    if (shared_->form) return deviations_[i] * deviations_[j] * shared_->form->correlation(i, j);
    return deviations_[i] * deviations_[j] * (correlation().empty() ? i == j : correlation()(i, j));
  }

  Covariance subset(const std::vector<std::size_t>& indices) const;
  /// The same correlation, whose root is then found only once, with other deviations.
  Covariance with_deviations(Vector deviations) const;
  Covariance standardised() const { return with_deviations(Vector(size(), 1.0)); }

  /// The product with each of the `count` rows of `rows`.
  void times(std::size_t count, const double* rows, double* out) const;
  Vector times(const Vector& x) const;
  /// Overwrites x with the inverse times x, or fails. The variances are first raised by the share
  /// `ridge`, and a constant coordinate is left alone.
  bool solve(Vector& x, double ridge) const;

  /// How many independent normals it takes to draw from it.
  std::size_t rank() const { return correlation().empty() ? size() : root().loadings.rows(); }
  /// The multiplications that each coordinate takes in a draw or a product.
  std::size_t row_work() const;
  /// For each of those normals, its loading on each coordinate.
  Matrix loadings() const;

  /// As many factors as coordinates, which leave the own parts independent and as large as they can
  /// be. Absent if the correlation is singular, or nearly.
  std::optional<Factors> factors() const;
  /// One factor that leaves the own parts with little correlation, which is positive definite.
  /// Absent if there is no such factor, or the correlation is nearly singular.
  std::optional<Factors> leading_factor() const;

 private:
  friend class CorrelatedNormals;
  struct DenseCorrelation {
    explicit DenseCorrelation(const Factors& form);
    Matrix matrix;
  };
  struct Shared {
    Matrix correlation;
    std::optional<Factors> form;
    Lazy<DenseCorrelation> dense;
    Lazy<CorrelationRoot> root;
  };
  const CorrelationRoot& root() const { return shared_->root.from(correlation()); }

  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  Vector deviations_;
};

/// One thread's scratch space for standard normals with the correlation of a Covariance.
class CorrelatedNormals {
 public:
  CorrelatedNormals(const Covariance& covariance, std::size_t capacity);

  /// Draws n vectors. Coordinate i of them all is then in row(i).
  void draw(RandomState& state, std::size_t n);
  double* row(std::size_t i) { return correlated_.row(i); }

 private:
  void add_factors(const Factors& form, RandomState& state, std::size_t n);

  const Covariance& covariance_;
  const CorrelationRoot* root_;
  Panel independent_;
  Panel correlated_;
};

}  // namespace fartail::detail
