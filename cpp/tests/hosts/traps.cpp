// A host that traps floating-point exceptions and rounds upwards gets the same bits as any other,
// and keeps its settings.
#include <cfenv>
#include <limits>

#include "host.hpp"

using namespace fartail;

namespace {

constexpr int kTraps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW | FE_INEXACT;
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

template <class Make>
double is_refused(const Make& make) try {
  make();
  return 0.0;
} catch (const InvalidArgument&) {
  return 1.0;
}

std::vector<double> every_entry() {
  Settings settings;
  settings.seed = 1;
  settings.threads = 2;
  settings.rtol = 0.01;
  const Matrix cov{{0.04, 0.02}, {0.02, 0.09}};
  const VarianceGamma pair({0.2, 0.3}, 0.5, -0.1, {{1.0, 0.5}, {0.5, 1.0}});
  const Model one = NormalInverseGaussian::from_alpha_beta(15.0, -5.0, 0.5);
  const Barrier knock_in({1.8, 2.0}, 1.0, Kind::put, 12, 1.6, Knock::down_and_in);
  const European put(0.9, 1.0, Kind::put);
  const mixing::Law clock = mixing::InverseGaussian(1.0, 3.0);
  const Portfolio book({clock, cov});
  const std::vector<Quote> quotes{{0.03, 0.9, 1.0, Kind::put}, {0.08, 1.0, 1.0, Kind::put}};
  const Payoff first([](const Matrix& prices) { return prices(0, 0) / 3.0; }, 1.0);
  return {
      price_strikes(pair, knock_in, {}, settings)[1].value,
      price(pair, first, {}, settings).ci().first,
      price(Kou(0.2, 1.0, 0.3, 20.0, 10.0), Lookback(0.9, 1.0, Kind::put, 7), {}, settings).value,
      price(CGMY(1.0, 5.0, 8.0, 0.5), Digital(0.5, 0.3, Kind::put), {}, settings).value,
      greeks(Merton(0.2, 1.0, -0.1, 0.1), Asian(0.9, 1.0, Kind::put, 7), {}, settings)
          .vega[0]
          .value,
      optimal_tilt(one, put)(0, 0),
      one.cumulant(100.0),
      one.simulate({0.3, 1.0}, 10, 1).values.back(),
      Fixings(7).times(0.3)[1],
      implied_vol(quotes[0]).value,
      calibrate(ModelFamily::black_scholes, quotes).rmse,
      gaussian::probability({cov}, {40.0}, settings).log_value,
      gaussian::dominating_point(cov, 1.0).value,
      gaussian::min_variance(cov).value,
      gaussian::truncated_rvs({cov}, {3.0}, 5, 1)(4, 1),
      clock.var(),
      mixing::IntegratedCIR(0.04, 2.0, 0.04, 0.3, 1.0).log_mgf(-0.3),
      mixing::Gamma(3.0, 7.0).mean(),
      book.expected_shortfall(0.999, settings).value,
      book.stress(1.2, Given::equal, settings)[0].value,
      book.scenarios(1.2, 3, 1)(2, 1),
      book.saddle_point().rate,
      book.optimal_tilt(1.2)[0],
      is_refused([] { return BlackScholes(kNaN); }),
      is_refused([] { return European(1.0, kNaN, Kind::put); }),
      is_refused([] { return Barrier(1.0, 1.0, Kind::put, 2, kNaN, Knock::up_and_in); }),
      is_refused([] { return Payoff([](const Matrix&) { return 0.0; }, kNaN); }),
      is_refused([] { return mixing::GIG(kNaN, 1.0, 1.0); }),
      is_refused([] { return Matrix(1'000'000'007, 1'000'000'009); }),
      is_refused([&] { return price(one, put, {kNaN}); }),
      is_refused([&] { return book.cdf(kNaN); }),
  };
}

}  // namespace

int main() {
  std::feclearexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_UPWARD);
  feenableexcept(kTraps);
  const int enabled = fegetexcept();  // not every processor can trap
  const std::vector<double> trapped = every_entry();
  const bool is_kept = fegetexcept() == enabled && std::fegetround() == FE_UPWARD &&
                       std::fetestexcept(FE_ALL_EXCEPT) == 0;
  std::fesetenv(FE_DFL_ENV);
  expect(is_kept, "the host's settings and flags are kept");
  expect(trapped == every_entry(), "the same bits");
}
