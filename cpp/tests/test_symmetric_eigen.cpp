#include <algorithm>

#include "check.hpp"
#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "random/stream.hpp"

using namespace fartail;
using namespace fartail::detail;

namespace {

template <class Entry>
Matrix symmetric(std::size_t n, const Entry& entry) {
  Matrix matrix(n, n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = i; j < n; ++j) matrix(i, j) = matrix(j, i) = entry(i, j);
  }
  return matrix;
}

Matrix random_symmetric(std::size_t n) {
  RandomState state = random_stream(n, 0);
  Buffer normals(n * n);
  kernels().normals(state, n * n, normals.data());
  return symmetric(n, [&](std::size_t i, std::size_t j) { return normals[i * n + j]; });
}

/// Checks the order, the residuals and the orthogonality, and returns the eigenvalues.
Vector checked_eigenvalues(const Matrix& matrix) {
  const std::size_t n = matrix.rows();
  const auto [values, vectors] = symmetric_eigen(matrix);
  CHECK(values.size() == n && vectors.rows() == n && vectors.cols() == n);
  CHECK(std::is_sorted(values.rbegin(), values.rend()));
  const double rounding = 4.0 * kEpsilon * (n + 2.0);
  for (std::size_t k = 0; k < n; ++k) {
    const double norm = std::max(values.front(), -values.back());
    for (std::size_t i = 0; i < n; ++i) {
      CHECK_NEAR(kernels().dot(n, matrix.row(i), vectors.row(k)), values[k] * vectors(k, i),
                 rounding * norm);
      CHECK_NEAR(kernels().dot(n, vectors.row(i), vectors.row(k)), i == k ? 1.0 : 0.0, rounding);
    }
  }
  return values;
}

}  // namespace

TEST(random_matrices_of_any_size_and_scale_are_diagonalised) {
  for (const std::size_t n : {0, 1, 2, 3, 4, 7, 16, 33, 100}) {
    const Matrix base = random_symmetric(n);
    for (const double scale : {1.0, 1e300, -1e-290, 0.0})
      checked_eigenvalues(symmetric(n, [&](auto i, auto j) { return scale * base(i, j); }));
  }
}

TEST(repeated_and_zero_eigenvalues_get_orthogonal_vectors) {
  for (const double rho : {0.0, 1e-170, 0.3, 1.0, -1.0 / 39}) {
    const Vector values =
        checked_eigenvalues(symmetric(40, [&](auto i, auto j) { return i == j ? 1.0 : rho; }));
    CHECK_NEAR(rho < 0.0 ? values.back() : values.front(), 1.0 + 39 * rho, 1e-13);
    CHECK_NEAR(values[20], 1.0 - rho, 1e-13);
  }
}

TEST(graded_matrices_are_diagonalised_from_either_end) {
  const Matrix base = random_symmetric(30);
  for (const double ratio : {1e-5, 0.1, 0.5, 2.0, 10.0, 1e5}) {
    checked_eigenvalues(
        symmetric(30, [&](auto i, auto j) { return base(i, j) * std::pow(ratio, i + j); }));
  }
}

// Its eigenvalues come in pairs of opposite sign, on which a Rayleigh shift stalls.
TEST(a_path_graph_has_cosines_as_eigenvalues) {
  const Vector values =
      checked_eigenvalues(symmetric(20, [](auto i, auto j) { return j == i + 1 ? 1.0 : 0.0; }));
  for (std::size_t k = 0; k < 20; ++k)
    CHECK_NEAR(values[k], 2.0 * std::cos(kPi * (k + 1) / 21), 1e-14);
}

TEST(the_lower_triangle_is_not_read) {
  const Eigensystem system = symmetric_eigen({{2.0, 1.0}, {kNaN, 2.0}});
  CHECK_NEAR(system.values[0], 3.0, 1e-15);
  CHECK_NEAR(std::abs(system.vectors(1, 0) - system.vectors(1, 1)), std::sqrt(2.0), 1e-15);
}

TEST(a_large_eigenproblem_can_be_cancelled) {
  const Matrix matrix = random_symmetric(1200);
  const CancelScope scope([] { return true; });
  CHECK_THROWS(Cancelled, "", symmetric_eigen(matrix));
}
