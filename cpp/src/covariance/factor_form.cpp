#include "covariance/covariance.hpp"
#include "fartail/factors.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kMostFactorRows = 1'000'000;
constexpr std::size_t kMostFactors = 1'000;
// The square of a loading must be a double, and so must the sum of a row's.
constexpr double kLargestFactorLoading = 1e150;

/// The loadings on independent standard factors, one factor a row.
Matrix folded(const Matrix& loadings, const Matrix& factor_cov) {
  const std::size_t d = loadings.rows();
  const std::size_t k = loadings.cols();
  for (std::size_t t = 0; t < loadings.size(); ++t) {
    if (!(std::abs(loadings.data()[t]) <= kLargestFactorLoading)) {
      reject("loadings must be finite, and at most ", kLargestFactorLoading, " in size, got ",
             loadings.data()[t], " in row ", t / k);
    }
  }
  Matrix turned = Matrix::from_columns(loadings.data(), k, d);
  if (factor_cov.empty()) return turned;
  if (factor_cov.rows() != k || factor_cov.cols() != k) {
    reject("factor_cov must be ", k, " by ", k, ", one row for each column of loadings, got ",
           factor_cov.rows(), " by ", factor_cov.cols());
  }
  const Matrix root = Covariance("factor_cov", factor_cov).loadings();
  Matrix result(root.rows(), d);
  kernels().add_product(root.rows(), d, k, 1.0, {root.data(), k, 1}, turned.data(), d,
                        result.data(), d);
  return result;
}

Covariance factor_covariance(const Matrix& loadings, const Values& specific,
                             const Matrix& factor_cov) {
  const std::size_t d = loadings.rows();
  if (loadings.empty() || d > kMostFactorRows || loadings.cols() > kMostFactors) {
    reject("loadings must have 1 to ", kMostFactorRows, " rows, one for each asset, and 1 to ",
           kMostFactors, " columns, got ", d, " by ", loadings.cols());
  }
  require_non_negative("specific", specific);
  Factors form{folded(loadings, factor_cov), one_each("specific", specific, d, "rows of loadings")};
  Vector deviations = form.own;
  for (std::size_t f = 0; f < form.loadings.rows(); ++f) {
    for (std::size_t i = 0; i < d; ++i) deviations[i] += square(form.loadings(f, i));
  }
  for (std::size_t i = 0; i < d; ++i) {
    if (std::isinf(deviations[i])) reject("the variance of row ", i, " of loadings overflows");
    deviations[i] = std::sqrt(deviations[i]);
    form.own[i] = deviations[i] > 0.0 ? std::sqrt(form.own[i]) / deviations[i] : 1.0;
  }
  for (std::size_t f = 0; f < form.loadings.rows(); ++f) {
    for (std::size_t i = 0; i < d; ++i)
      form.loadings(f, i) = deviations[i] > 0.0 ? form.loadings(f, i) / deviations[i] : 0.0;
  }
  return {std::move(form), std::move(deviations)};
}

}  // namespace
}  // namespace fartail::detail

namespace fartail {

FactorCovariance FactorCovariance::of(const Matrix& loadings, const Values& specific,
                                      const Matrix& factor_cov) {
  const detail::DefaultFloatingPoint environment;
  return FactorCovariance(std::make_shared<detail::Covariance>(
      detail::factor_covariance(loadings, specific, factor_cov)));
}

std::size_t FactorCovariance::size() const { return body_->size(); }

Matrix FactorCovariance::dense() const {
  const detail::DefaultFloatingPoint environment;
  // A copy, so that this value does not keep the dense matrix.
  Matrix cov = detail::Covariance(*body_->factor_form(), body_->deviations()).correlation();
  const detail::Vector& deviations = body_->deviations();
  for (std::size_t i = 0; i < size(); ++i) {
    for (std::size_t j = 0; j < size(); ++j) cov(i, j) *= deviations[i] * deviations[j];
  }
  return cov;
}

}  // namespace fartail
