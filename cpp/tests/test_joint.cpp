// The estimators behind a copula with margins.
#include "check.hpp"
#include "joint/count_tail.hpp"
#include "joint/exceedances.hpp"
#include "joint/tabulated_sum.hpp"
#include "numerics/normal.hpp"

using namespace fartail;
using namespace fartail::detail;

namespace {

Matrix equicorrelated(std::size_t d, double rho) {
  Matrix corr(d, d, rho);
  for (std::size_t i = 0; i < d; ++i) corr(i, i) = 1.0;
  return corr;
}

Estimate solved(const Sampler& sampler) {
  Settings settings;
  settings.seed = 1;
  settings.n = 8192;
  settings.threads = 3;
  return Engine(settings).solve(ProbabilityProblem([&] { return sampler; })).front();
}

}  // namespace

TEST(the_count_of_rare_events_has_its_binomial_tail) {
  CountTail tail(1000, 400);
  for (std::size_t e = 0; e < 1000; ++e) tail.scores.row(e)[0] = -30.0;
  Buffer logs(kLanes);
  tail.evaluate(kLanes, logs.data());
  const double ways = std::lgamma(1001.0) - std::lgamma(401.0) - std::lgamma(601.0);
  CHECK_NEAR(logs[0], ways + 400 * log_normal_tail(30.0), 1e-7);
  CHECK_NEAR(tail.gradient()[7], 0.4 * truncated_mean({30.0, kInfinity, kInfinity}), 1e-7);
}

// At correlation 1/2 the number of positive coordinates is uniform, with or without a radius.
TEST(both_estimators_count_the_positive_coordinates) {
  for (const std::optional<double> df : {std::optional<double>(), std::optional(3.0)}) {
    for (const std::size_t d : {4, 24}) {
      const Estimate p = solved(
          exceedance_sampler({Covariance(equicorrelated(d, 0.5)), std::vector(d, 0.0), d / 2, df}));
      CHECK(p.method == (d == 4 ? "subsets" : "factors"));
      CHECK_NEAR(p.value, (d / 2 + 1.0) / (d + 1.0), 4.5 * p.std_error);
    }
  }
}

TEST(three_uniform_terms_fill_a_sixth_of_their_cube) {
  TabulatedSum sum{Covariance(equicorrelated(3, 0.0)), std::nullopt, Matrix(3, 1001), -5.0, 0.01};
  for (std::size_t t = 0; t < sum.tables.size(); ++t)
    sum.tables.data()[t] = log_normal_tail(-std::sinh(sum.first + sum.step * (t % 1001))) + 20.0;
  const Estimate p = solved(sum_sampler(sum));
  CHECK_NEAR(p.log_value, -60.0 - std::log(6.0), 4.5 * p.rel_error);
}

TEST(a_probability_prepares_its_sampler_once) {
  int preparations = 0;
  const ProbabilityProblem problem([&] {
    ++preparations;
    return exceedance_sampler({Covariance(equicorrelated(2, 0.5)), {0.0, 0.0}, 2, std::nullopt});
  });
  for (int run = 0; run < 2; ++run) CHECK_NEAR(Engine({}).solve(problem)[0].value, 1.0 / 3, 5e-3);
  CHECK(problem.sampler({}).method == "subsets" && preparations == 1);
}

TEST(both_factor_analyses_find_one_common_factor) {
  const Covariance covariance(equicorrelated(12, 0.36), Vector(12, 5.0));
  for (const Factors& found : {covariance.factors().value(), covariance.leading_factor().value()}) {
    for (std::size_t i = 0; i < 12; ++i) {
      CHECK_NEAR(std::abs(found.loadings(0, i)), 0.6, 0.01);
      CHECK_NEAR(found.own[i], 0.8, 0.01);
    }
  }
  const Covariance singular(equicorrelated(12, 1.0));
  CHECK(!singular.factors() && !singular.leading_factor());
  const Covariance identity(Matrix(), Vector(3, 2.0));
  CHECK(identity.factors().value().own == Vector(3, 1.0) && !identity.leading_factor());
}

TEST(an_equicorrelated_matrix_needs_almost_no_search) {
  const LeastValues found = least_values(equicorrelated(30, 0.25));
  CHECK_NEAR(found.by_size[8], 3.0, 1e-12);
  CHECK(found.programmes < 100);
}
