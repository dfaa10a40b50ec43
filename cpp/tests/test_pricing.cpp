// The public pricing API, as an embedding program sees it.
#include <algorithm>
#include <limits>
#include <stdexcept>

#include "check.hpp"
#include "fartail/fartail.hpp"

using namespace fartail;

namespace {

VarianceGamma thesis_model() { return {0.2, 1.0, -0.2}; }

Settings sampled(Method method, std::uint64_t n, unsigned threads = 0) {
  return {method, n, std::nullopt, 1, threads, {}};
}

}  // namespace

TEST(black_scholes_prices_match_the_formula) {
  const auto cdf = [](double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; };
  const double d = (std::log(100.0 / 130.0) + 0.03 * 2) / (0.25 * std::sqrt(2.0));
  const double half = 0.125 * std::sqrt(2.0);
  const double call = 100 * std::exp(-0.04) * cdf(d + half) - 130 * std::exp(-0.1) * cdf(d - half);
  for (const Method method : {Method::automatic, Method::plain, Method::esscher}) {
    const Estimate estimate = price(BlackScholes(0.25), European(130.0, 2.0, Kind::call),
                                    {100.0, 0.05, 0.02}, sampled(method, 200'000));
    CHECK(estimate.converged && estimate.rel_error < 0.01 && estimate.seed == 1);
    CHECK_NEAR(estimate.value, call, 4.5 * estimate.std_error + 1e-13);
    CHECK(estimate.ci().first <= estimate.value && estimate.value <= estimate.ci().second);
  }
}

TEST(asian_puts_match_table_3_3) {
  const Asian puts({0.5, 0.9}, 1.0, Kind::put, 100);
  const auto prices = price_strikes(thesis_model(), puts, {}, sampled(Method::esscher, 50'000));
  CHECK_NEAR(prices[0].value, 0.00037042350683, 4.5 * prices[0].std_error);
  CHECK_NEAR(prices[1].value, 0.022631687398, 4.5 * prices[1].std_error);
  CHECK_NEAR(prices[0].variance_ratio, 38.9, 4.0);
  CHECK_NEAR(optimal_tilt(thesis_model(), puts, {}, 1)(0, 0), -3.36747987653, 1e-6);
}

TEST(one_seed_gives_the_same_bits_on_1_2_and_7_threads) {
  const NormalInverseGaussian model({0.2, 0.3}, 0.4, -0.1, {{1.0, 0.4}, {0.4, 1.0}});
  const Asian call(2.5, 1.0, Kind::call, {0.0, 0.3, 1.0});
  const Estimate alone = price(model, call, {}, sampled(Method::esscher, 50'001, 1));
  const Paths paths = model.simulate({0.5, 1.0}, 50'001, 4, {}, 1);
  for (const unsigned threads : {2, 7}) {
    const Estimate shared = price(model, call, {}, sampled(Method::esscher, 50'001, threads));
    CHECK(shared.value == alone.value && shared.std_error == alone.std_error);
    CHECK(model.simulate({0.5, 1.0}, 50'001, 4, {}, threads).values == paths.values);
  }
}

TEST(bad_pricing_input_throws_a_typed_exception) {
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const European put(1.0, 1.0, Kind::put);
  CHECK_THROWS(InvalidArgument, "sigma", BlackScholes(nan));
  CHECK_THROWS(InvalidArgument, "nu", VarianceGamma(0.2, -1.0, 0.0));
  CHECK_THROWS(InvalidArgument, "martingale", VarianceGamma(0.5, 2.0, 0.4));
  CHECK_THROWS(InvalidArgument, "martingale", NormalInverseGaussian::from_alpha_beta(3, 2.5, 0.5));
  CHECK_THROWS(InvalidArgument, "corr", BlackScholes(0.2, {{1.0, 0.5}, {0.1, 1.0}}));
  CHECK_THROWS(InvalidArgument, "equal lengths", Matrix({{1.0, 0.5}, {0.1}}));
  CHECK_THROWS(InvalidArgument, "fixings", Asian(1.0, 1.0, Kind::put, {0.5, 0.25}));
  CHECK_THROWS(InvalidArgument, "spot", price(thesis_model(), put, {{1.0, 2.0}, 0.0, 0.0}));
  CHECK_THROWS(InvalidArgument, "price_strikes",
               price(thesis_model(), European({1, 2}, 1.0, Kind::put)));
  CHECK_THROWS(InvalidArgument, "strike_index", optimal_tilt(thesis_model(), put, {}, 1));
  CHECK_THROWS(InvalidArgument, "n must",
               price(thesis_model(), put, {}, sampled(Method::plain, 0)));
  CHECK_THROWS(InvalidArgument, "memory", thesis_model().simulate({1.0}, std::size_t{1} << 62U));
  CHECK_THROWS(InvalidArgument, "u has", thesis_model().cumulant({1.0, 2.0}));
}

TEST(any_callable_is_a_payoff_and_its_exception_gets_through) {
  const Kou model(0.16, 1.0, 0.4, 10.0, 5.0);
  const Payoff average([](const Matrix& s) { return std::max(1.0 - (s(0, 0) + s(1, 0)) / 2, 0.0); },
                       1.0, 2);
  const Estimate simulated = price(model, average, {}, sampled(Method::automatic, 100'000));
  CHECK_NEAR(simulated.value, price(model, Asian(1.0, 1.0, Kind::put, 2)).value,
             4.5 * simulated.std_error);
  const Payoff failing(
      [](const Matrix& s) { return s(0, 0) > 2.0 ? throw std::range_error("high") : 1.0; }, 1.0);
  CHECK_THROWS(std::range_error, "high",
               price(model, failing, {}, sampled(Method::plain, 1'000'000, 3)));
}

TEST(each_deterministic_route_matches_its_reference) {
  Settings settings;
  settings.rtol = 1e-4;
  const auto check_route = [&](const Model& model, const Option& option, const char* method,
                               double truth) {
    const Estimate found = price(model, option, {}, settings);
    CHECK(found.converged && found.method == method);
    CHECK_NEAR(found.value, truth, found.std_error + 1e-11 * truth);
  };
  const VarianceGamma basket(0.2, 1.0, -0.2, {{1, 0.5, 0.5}, {0.5, 1, 0.5}, {0.5, 0.5, 1}});
  check_route(thesis_model(), European(0.5, 1.0, Kind::put), "fourier", 0.0036517908563278);
  check_route(thesis_model(), Asian(0.5, 1.0, Kind::put, 100), "recursion", 0.00037042350682926);
  check_route(thesis_model(), Lookback(0.5, 1.0, Kind::put, 50), "recursion", 0.0044905830424539);
  check_route(thesis_model(), Barrier(0.5, 1.0, Kind::put, 50, 0.3, Knock::down_and_in),
              "recursion", 0.0015888698934019);
  check_route(basket, Digital(1.5, 1.0, Kind::put), "cubature", 0.025550262147083);
}

TEST(greeks_implied_vol_and_calibration_work_without_python) {
  const Greeks found = greeks(BlackScholes(0.2), European(1.0, 1.0, Kind::call));
  CHECK_NEAR(found.delta[0].value, 0.539827837277029, 1e-12);
  CHECK_NEAR(found.vega[0].value, 0.39695254747701175, 1e-12);
  CHECK(greeks(CGMY(1, 5, 8, 0.5), European(1.0, 1.0, Kind::call)).vega.empty());
  CHECK_NEAR(implied_vol({found.price.value, 1.0, 1.0, Kind::call}).value, 0.2, 1e-12);

  std::vector<Quote> quotes;
  for (const double strike : {0.7, 0.9, 1.0, 1.2}) {
    quotes.push_back(
        {price(thesis_model(), European(strike, 1.0, Kind::put)).value, strike, 1.0, Kind::put});
  }
  const Calibration fit = calibrate(ModelFamily::variance_gamma, quotes);
  CHECK(fit.converged);
  CHECK_NEAR(fit.parameters[1], 1.0, 1e-6);
}
