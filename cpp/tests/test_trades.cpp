// Real trades through the public API. The values are by quadrature, with NumPy alone.
#include "check.hpp"
#include "fartail/fartail.hpp"

using namespace fartail;

namespace {

Settings to_within(double rtol) {
  Settings settings;
  settings.rtol = rtol;
  settings.seed = 1;
  return settings;
}

void check_trade(const Estimate& found, double truth) {
  CHECK(found.converged);
  CHECK_NEAR(found.value, truth,
             (found.n > 0 ? 4.5 : 1.0) * found.std_error + 1e-6 * std::abs(truth));
}

Market desk_market() {
  Market market{100.0, 0.0, 0.015};
  market.rate_curve = Curve({0.25, 1.0, 2.0, 5.0}, {0.01, 0.035, 0.05, 0.04});
  market.cash_dividends = {Dividends({0.25, 0.75}, {2.0, 3.0})};
  return market;
}

}  // namespace

TEST(curves_and_dividends_reach_prices_and_implied_volatility) {
  const double put = 11.00086671669;
  check_trade(price(BlackScholes(0.25), European(100.0, 1.0, Kind::put), desk_market()), put);
  CHECK_NEAR(implied_vol({put, 100.0, 1.0, Kind::put}, desk_market()).value, 0.25, 1e-9);
  CHECK_THROWS(InvalidArgument, "times", Curve({2.0, 1.0}, {0.01, 0.02}));
}

TEST(trades_in_life_have_their_values) {
  const NormalInverseGaussian nig(0.22, 0.3, -0.12);
  const Market market{100.0, 0.03, 0.01};
  const DoubleBarrier corridor(97.0, 1.0, Kind::call, Fixings::evenly(6), 83.0, 127.0);
  check_trade(price(nig, corridor, market), 4.862600153773);
  const Lookback seasoned(100.0, 1.0, Kind::put, Fixings::evenly(4), {}, {103.0, 91.0, 97.0});
  check_trade(price(nig, seasoned, {101.0, 0.03, 0.01}), 13.67887623154);
  const Barrier rebated(100.0, 1.0, Kind::put, Fixings::at({0.2, 0.4, 0.6, 0.8}), 85.0,
                        Knock::down_and_out, {}, 3.0);
  Settings settings = to_within(0.02);
  for (const Method method : {Method::automatic, Method::esscher}) {
    settings.method = method;
    check_trade(price(Kou(0.16, 1.0, 0.35, 12.0, 6.0), rebated, {100.0, 0.08}, settings),
                2.193135308499);
  }
}

TEST(further_contracts_have_their_values) {
  const BlackScholes pair({0.3, 0.2}, {{1.0, 0.6}, {0.6, 1.0}});
  const European spread(12.0, 1.0, Kind::call, {1.0, -1.0});
  check_trade(price(pair, spread, {{100.0, 96.0}, 0.04, {0.02, 0.0}}), 5.780233499091);
  const Autocall note({1.0, 2.0, 3.0, 4.0, 5.0}, 1.0, 0.08, 0.6, {}, {}, true);
  check_trade(price(pair, note, {1.0, 0.03, {0.02, 0.03}}, to_within(1e-3)), 0.8313825451922);
  const BlackScholes opposed({0.25, 0.35}, {{1.0, -0.5}, {-0.5, 1.0}});
  check_trade(price(opposed, BestOf(100.0, 1.0, Kind::put), {{100.0, 95.0}, 0.02}), 2.184947123686);
  const Bermudan put(110.0, 1.0, Kind::put, Fixings::evenly(10));
  check_trade(price(BlackScholes(0.2), put, {100.0, 0.1}), 10.4795201232);
  Market market{100.0, 0.03};
  market.cash_dividends = desk_market().cash_dividends;
  check_trade(price(BlackScholes(0.25), American(90.0, 1.0, Kind::call), market), 14.35283877252);
}

TEST(sensitivities_have_their_values) {
  const European put(80.0, 0.75, Kind::put);
  check_trade(Sensitivities(BlackScholes(0.25), put, {100.0, 0.05, 0.02}).theta(), -2.244070087423);
  const VarianceGamma model(0.2, 0.25, -0.15);
  const European later(90.0, 1.5, Kind::put);
  Settings settings = to_within(0.02);
  for (const Method method : {Method::automatic, Method::esscher}) {
    settings.method = method;
    check_trade(Sensitivities(model, later, {100.0, 0.03}, settings).parameter("nu").at(0),
                1.8005522428);
  }
  const BlackScholes pair({0.3, 0.2}, {{1.0, 0.6}, {0.6, 1.0}});
  const Sensitivities worst(pair, WorstOf(0.9, 1.0, Kind::put), {1.0, 0.02});
  check_trade(worst.corr().at(2), -0.02328507072554);
  // On lognormal assets the two differ by the factor sigma_1 sigma_2 T S_1 S_2.
  check_trade(worst.cross_gamma().at(1), -0.02328507072554 / 0.06);
  CHECK_THROWS(InvalidArgument, "parameter_names", worst.parameter("nu"));
}
