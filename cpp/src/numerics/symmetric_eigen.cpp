#include "numerics/symmetric_eigen.hpp"

#define EIGEN_MPL2_ONLY
#include <Eigen/Eigenvalues>

namespace fartail::detail {

Eigensystem symmetric_eigen(const Matrix& matrix) {
  const auto n = static_cast<Eigen::Index>(matrix.rows());
  const Eigen::MatrixXd dense = Eigen::Map<const Eigen::MatrixXd>(matrix.data(), n, n);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(dense);
  Eigensystem system{{}, Matrix(matrix.rows(), matrix.rows())};
  for (Eigen::Index k = 0; k < n; ++k) {
    system.values.push_back(solver.eigenvalues()[n - 1 - k]);
    for (Eigen::Index i = 0; i < n; ++i) system.vectors(k, i) = solver.eigenvectors()(i, n - 1 - k);
  }
  return system;
}

}  // namespace fartail::detail
