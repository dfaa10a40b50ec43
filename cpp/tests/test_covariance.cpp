#include "check.hpp"
#include "covariance/covariance.hpp"
#include "random/stream.hpp"

using namespace fartail;
using namespace fartail::detail;

namespace {

/// Of the given rank, in units that differ by orders of magnitude.
Matrix random_covariance(std::size_t d, std::size_t rank) {
  RandomState state = random_stream(d, rank);
  Buffer z(d);
  Matrix cov(d, d);
  for (std::size_t f = 0; f < rank; ++f) {
    kernels().normals(state, d, z.data());
    for (std::size_t i = 0; i < d; ++i) z[i] *= std::pow(10.0, static_cast<double>(i % 5) - 2.0);
    for (std::size_t i = 0; i < d; ++i) kernels().add_scaled(d, z[i], z.data(), cov.row(i));
  }
  return cov;
}

}  // namespace

TEST(a_covariance_agrees_with_its_dense_matrix) {
  for (const auto& [d, rank] :
       {std::pair<std::size_t, std::size_t>{1, 1}, {7, 30}, {40, 3}, {40, 90}}) {
    const Matrix dense = random_covariance(d, rank);
    const Covariance cov("cov", dense);
    const Matrix root = cov.loadings();
    Matrix identity(d, d);
    for (std::size_t i = 0; i < d; ++i) identity(i, i) = 1.0;
    Matrix product(d, d);
    cov.times(d, identity.data(), product.data());
    CHECK(cov.rank() == std::min(d, rank) && root.rows() == cov.rank());
    for (std::size_t i = 0; i < d; ++i) {
      const Vector column = cov.times(Vector(identity.row(i), identity.row(i) + d));
      for (std::size_t j = 0; j < d; ++j) {
        double squared = 0.0;
        for (std::size_t f = 0; f < root.rows(); ++f) squared += root(f, i) * root(f, j);
        for (const double entry :
             {cov(i, j), product(i, j), column[j], squared, cov.subset({j, i})(0, 1)}) {
          CHECK_NEAR(entry, dense(i, j), 1e-11 * std::sqrt(dense(i, i) * dense(j, j)));
        }
      }
    }
  }
}

TEST(a_covariance_solves_unless_it_is_singular) {
  const Vector x{1.0, -2.0, 0.5, 3.0, 1.0};
  for (const Covariance& cov : {Covariance("cov", random_covariance(5, 20)),
                                Covariance(Matrix(), {1.0, 2.0, 3.0, 4.0, 5.0})}) {
    Vector solved = cov.times(x);
    CHECK(cov.solve(solved, 0.0));
    for (std::size_t i = 0; i < x.size(); ++i) CHECK_NEAR(solved[i], x[i], 1e-9);
  }
  Vector any{1.0, 2.0};
  CHECK(!Covariance("cov", {{1.0, 2.0}, {2.0, 4.0}}).solve(any, 0.0));
}

TEST(correlated_normals_have_the_correlation) {
  constexpr std::size_t kDraws = 20'000;
  for (const std::size_t rank : {2, 50}) {
    const Covariance cov("cov", random_covariance(20, rank));
    CorrelatedNormals normals(cov, kDraws);
    RandomState state = random_stream(1, 0);
    normals.draw(state, kDraws);
    for (std::size_t t = 0; t < cov.correlation().size(); ++t) {
      const double found = kernels().dot(kDraws, normals.row(t / 20), normals.row(t % 20)) / kDraws;
      CHECK_NEAR(found, cov.correlation().data()[t], 5.0 * std::sqrt(2.0 / kDraws));
    }
  }
}
