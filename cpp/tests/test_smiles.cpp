// What calibration searches on, against public prices and their differences.
#include <algorithm>

#include "check.hpp"
#include "fartail/pricing.hpp"
#include "pricing/smiles.hpp"

using namespace fartail;
using namespace fartail::detail;

namespace {

struct ModelAt : Model {
  ModelAt(const Family& family, const Vector& values)
      : Model(instance(family, {values.begin(), values.end()})) {}
};

void check_derivatives(ModelFamily id, const Vector& values) {
  const Family& family = **std::find_if(families().begin(), families().end(),
                                        [id](const Family* it) { return it->id == id; });
  const Market market{100.0, 0.03, 0.01};
  const auto price_at = [&](const Quote& quote, std::size_t k, double step) {
    Vector moved = values;
    moved[k] += step;
    Settings settings;
    settings.rtol = 1e-10;
    return price(ModelAt(family, moved), European(quote.strike, quote.maturity, quote.kind), market,
                 settings)
        .value;
  };
  std::vector<Quote> quotes;
  for (const double maturity : {0.1, 1.5}) {
    for (const double strike : {50.0, 95.0, 110.0, 170.0}) {
      Quote& quote = quotes.emplace_back();
      quote.strike = strike;
      quote.maturity = maturity;
      quote.kind = strike < 100.0 ? Kind::put : Kind::call;
      quote.price = price_at(quote, 0, 0.0);
    }
  }
  const QuoteTable table(quotes, market);
  const Matrix found = Smiles(table.rows(), table.prices()).errors(family, values, 1e-9);
  CHECK(found.rows() == 1 + values.size());
  for (std::size_t i = 0; i < found.cols(); ++i) {
    CHECK_NEAR(found(0, i), 0.0, 1e-9 * quotes[i].price);
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double scale = std::max(std::abs(values[k]), 0.01);
      const double h = 1e-4 * scale;
      const auto gap = [&](double step) {
        return price_at(quotes[i], k, step) - price_at(quotes[i], k, -step);
      };
      const double slope = (8 * gap(h) - gap(2 * h)) / (12 * h);
      CHECK_NEAR(found(k + 1, i), slope, 1e-7 * (std::abs(slope) + quotes[i].price / scale));
    }
  }
}

}  // namespace

TEST(calibration_has_the_derivatives_of_every_family) {
  check_derivatives(ModelFamily::black_scholes, {0.3});
  check_derivatives(ModelFamily::variance_gamma, {0.2, 0.4, -0.15});
  check_derivatives(ModelFamily::normal_inverse_gaussian, {0.2, 0.4, -0.15});
  check_derivatives(ModelFamily::kou, {0.16, 2.0, 0.3, 15.0, 7.0});
  for (const double y : {-0.5, 0.0, 0.002, 0.5, 1.0, 1.003, 1.6})
    check_derivatives(ModelFamily::cgmy, {0.5, 4.0, 11.0, y});
}

TEST(the_poisson_series_holds_for_few_jumps_for_many_and_on_a_lattice) {
  check_derivatives(ModelFamily::merton, {0.15, 0.5, -0.1, 0.2});
  check_derivatives(ModelFamily::merton, {0.2, 0.001, 0.4, 0.05});
  check_derivatives(ModelFamily::merton, {0.1, 900.0, -0.004, 0.01});
  check_derivatives(ModelFamily::merton, {0.02, 10.0, -0.3, 0.003});
}
