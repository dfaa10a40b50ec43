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

TEST(a_bad_portfolio_throws_a_typed_exception) {
  const NormalMixture law{mixing::Gamma(1.0, 1.0), {{1.0, 0.0}, {0.0, 1.0}}};
  CHECK_THROWS(InvalidArgument, "weights", Portfolio(law, {1.0, -1.0}));
  CHECK_THROWS(InvalidArgument, "level", Portfolio(law).value_at_risk(99.0));
  CHECK_THROWS(InvalidArgument, "shape", mixing::Gamma(-1.0, 1.0));
}
