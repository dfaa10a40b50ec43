// A host whose Eigen has other indices than the default, and so shares no code with anyone else's.
#include <Eigen/Dense>

#include "host.hpp"

using namespace fartail;

int main() {
  constexpr int kAssets = 60;
  const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(kAssets, kAssets);
  const Eigen::MatrixXd corr = 0.5 * (ones + Eigen::MatrixXd::Identity(kAssets, kAssets));
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(corr);
  expect(std::abs(solver.eigenvalues().maxCoeff() - 30.5) < 1e-9, "the host's own eigenvalues");

  Matrix copy(kAssets, kAssets);
  std::copy_n(corr.data(), copy.size(), copy.data());
  const BlackScholes model(0.2, copy);
  const auto value = [&](Kind kind) { return price(model, European(60.0, 1.0, kind)).value; };
  expect(std::abs(value(Kind::put) / value(Kind::call) - 1.0) < 0.01, "put-call parity");
}
