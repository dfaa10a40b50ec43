// The public portfolio API, as an embedding program sees it.
#include "check.hpp"
#include "fartail/fartail.hpp"

using namespace fartail;

TEST(a_lognormal_asset_has_its_closed_forms) {
  const Portfolio book({mixing::Constant(1.0), {{0.04}}}, 100.0);
  Settings settings;
  settings.seed = 1;
  const double quantile = 100.0 * std::exp(-0.2 * 2.3263478740408408);
  CHECK_NEAR(book.cdf(quantile, settings).value, 0.01, 1e-12);
  CHECK_NEAR(book.value_at_risk(0.99, settings).value, 100.0 - quantile, 0.02);
  const double tail = 0.5 * std::erfc((2.3263478740408408 + 0.2) / std::sqrt(2.0));
  CHECK_NEAR(book.expected_shortfall(0.99, settings).value, 100.0 - 1e4 * std::exp(0.02) * tail,
             0.02);
}

TEST(a_variance_gamma_pair_matches_table_4_1_of_the_thesis) {
  const Portfolio book({mixing::Gamma(1.0, 1.0), {{1.0, 0.0}, {0.0, 1.0}}});
  Settings settings;
  settings.seed = 1;
  CHECK_NEAR(book.cdf(0.2231, settings).value, 0.00334, 5e-5);
  CHECK_NEAR(book.optimal_tilt(0.2231)[0], -0.827, 1e-3);
  CHECK_NEAR(book.saddle_point().rate, 2.0, 1e-9);
  CHECK_NEAR(book.stress(0.2, Given::equal, settings)[1].value, 0.1, 5e-4);
  const Matrix scenarios = book.scenarios(0.2, 50, 1);
  for (std::size_t i = 0; i < scenarios.rows(); ++i)
    CHECK(scenarios(i, 0) + scenarios(i, 1) <= 0.2);
}

TEST(a_book_with_shorts_has_both_tails_and_contributions) {
  const NormalMixture law{mixing::Constant(1.0), {{0.04, 0.01}, {0.01, 0.07}}};
  Settings settings;
  settings.seed = 1;
  const Portfolio book(law, {std::exp(0.9), -1.0});
  CHECK_NEAR(book.cdf(0.0, settings).value, 1.3498980316301e-3, 1e-5);
  CHECK_NEAR(book.isf(1.0 - 1.3498980316301e-3, settings).value, 0.0, 1e-3);
  const std::vector<Estimate> parts = book.contributions(0.99, Measure::es, settings);
  CHECK_NEAR(parts[0].value + parts[1].value, book.expected_shortfall(0.99, settings).value, 5e-3);
  const Portfolio simple(law, {1.0, -1.0}, Returns::simple);
  CHECK_NEAR(simple.sf(0.9).value, 1.3498980316301e-3, 1e-14);
  CHECK_NEAR(simple.contributions(0.99, Measure::var)[0].value, 0.23263478740408408, 1e-12);
  CHECK(simple.scenarios(-1.0, 3, 1).rows() == 3);
}

TEST(a_covariance_on_factors_serves_portfolios_boxes_and_programmes) {
  const FactorCovariance cov = FactorCovariance::of(Matrix(401, 1, 0.1), 0.01);
  Settings settings;
  settings.seed = 1;
  CHECK_NEAR(cov.dense()(0, 1), 0.01, 1e-15);
  CHECK_NEAR(gaussian::min_variance(cov).value, 0.01 + 0.01 / 401, 1e-14);
  CHECK_NEAR(gaussian::probability(gaussian::FactorLaw{cov}, {0.0}).value, 1.0 / 402, 1e-12);
  // The own parts average out, and raise the book by their convexity.
  const Portfolio book(FactorMixture{mixing::Constant(1.0), cov}, 1.0 / 401);
  CHECK_NEAR(book.cdf(std::exp(0.005 - 0.1 * std::sqrt(402.0 / 401)), settings).value, 0.15866,
             1e-3);
  CHECK_THROWS(InvalidArgument, "specific", FactorCovariance::of(Matrix(2, 1, 0.1), -1.0));
}

TEST(a_bad_portfolio_throws_a_typed_exception) {
  const NormalMixture law{mixing::Gamma(1.0, 1.0), {{1.0, 0.0}, {0.0, 1.0}}};
  CHECK_THROWS(InvalidArgument, "weights", Portfolio(law, {0.0, 0.0}));
  CHECK_THROWS(InvalidArgument, "level", Portfolio(law).value_at_risk(99.0));
  CHECK_THROWS(InvalidArgument, "shape", mixing::Gamma(-1.0, 1.0));
}
