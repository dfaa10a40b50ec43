// The public Gaussian API, as an embedding program sees it.
#include "check.hpp"
#include "fartail/fartail.hpp"

using namespace fartail;

namespace {

Matrix equicorrelated(std::size_t d) {
  Matrix corr(d, d, 0.5);
  for (std::size_t i = 0; i < d; ++i) corr(i, i) = 1.0;
  return corr;
}

}  // namespace

TEST(orthants_at_correlation_one_half_hold_one_part_in_d_plus_one) {
  Settings settings;
  settings.seed = 1;
  for (const std::size_t d : {1, 2, 3, 4, 40}) {
    for (const std::optional<double> df : {std::optional<double>(), std::optional(3.5)}) {
      const Estimate p = gaussian::probability({equicorrelated(d), 2.0, df}, {2.0}, settings);
      CHECK(p.converged && p.rel_error <= (d > 3 ? 1e-3 : 1e-9));
      CHECK_NEAR(p.value, 1.0 / (d + 1), 4.5 * p.std_error);
    }
  }
  const auto both = gaussian::probabilities({equicorrelated(2)}, {{{40, 35}}, {0.0, 0.0}});
  CHECK_NEAR(both[0].log_value, -958.0946453325503, 1e-10);
  CHECK(both[1].value == 0.0 && both[1].converged);
}

TEST(the_programmes_find_the_active_set_and_ties) {
  const auto found = gaussian::dominating_point(equicorrelated(3), {4.0, 2.0, 1.0});
  CHECK(found.converged && found.active == std::vector<std::size_t>{0});
  CHECK(found.ties == std::vector<std::size_t>{1});
  CHECK_NEAR(found.value, 16.0, 1e-13);
  CHECK_NEAR(found.point[2], 2.0, 1e-14);
  CHECK_NEAR(gaussian::min_variance(equicorrelated(4)).value, 0.625, 1e-14);
}

TEST(truncated_draws_lie_in_the_box) {
  const Matrix draws = gaussian::truncated_rvs({equicorrelated(10)}, {20.0, 20.5}, 100, 1);
  CHECK(draws.rows() == 100 && draws.cols() == 10);
  for (std::size_t t = 0; t < draws.size(); ++t)
    CHECK(draws.data()[t] > 20 && draws.data()[t] < 20.5);
}

TEST(bad_gaussian_input_throws_a_typed_exception) {
  Settings asymptotic;
  asymptotic.method = Method::asymptotic;
  CHECK_THROWS(AssumptionError, "tail",
               gaussian::probability({equicorrelated(2)}, {-1.0}, asymptotic));
  CHECK_THROWS(InvalidArgument, "square", gaussian::min_variance(Matrix(2, 3)));
  CHECK_THROWS(InvalidArgument, "lower has 2",
               gaussian::probability({equicorrelated(3)}, {{1, 2}}));
  CHECK_THROWS(InvalidArgument, "infeasible", gaussian::dominating_point({{1, -1}, {-1, 1}}, 1.0));
  CHECK_THROWS(InvalidArgument, "probability 0",
               gaussian::truncated_rvs({equicorrelated(2)}, {1.0, 1.0}, 1));
}
