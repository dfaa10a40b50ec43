// A user's program against the released API. Only ever add to this file: if a line here stops
// compiling or passing, so has somebody's program. Aggregates are filled by position, with values
// that differ, so that a field which moves or changes its meaning is caught.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include "check.hpp"
#include "fartail/arrays.hpp"
#include "fartail/calibration.hpp"
#include "fartail/cancel.hpp"
#include "fartail/config.hpp"
#include "fartail/errors.hpp"
#include "fartail/estimate.hpp"
#include "fartail/fartail.hpp"
#include "fartail/gaussian.hpp"
#include "fartail/mixtures.hpp"
#include "fartail/models.hpp"
#include "fartail/options.hpp"
#include "fartail/portfolio.hpp"
#include "fartail/pricing.hpp"
#include "fartail/settings.hpp"

namespace release_0_1 {
namespace {

using namespace fartail;
using Numbers = std::vector<double>;
using Indices = std::vector<std::size_t>;

constexpr double kInf = std::numeric_limits<double>::infinity();
constexpr double kPi = 3.141592653589793;
constexpr double kSpot = 100.0;
constexpr double kRate = 0.05;
constexpr double kYield = 0.02;
constexpr double kSigma = 0.2;

double phi(double x) { return std::exp(-0.5 * x * x) / std::sqrt(2.0 * kPi); }
double big_phi(double x) { return 0.5 * std::erfc(-x / std::sqrt(2.0)); }

/// Black's formula, undiscounted.
double black(Kind kind, double forward, double strike, double deviation) {
  const double side = kind == Kind::call ? 1.0 : -1.0;
  const double d = std::log(forward / strike) / deviation + 0.5 * deviation;
  return side * (forward * big_phi(side * d) - strike * big_phi(side * (d - deviation)));
}

double forward_at(double time) { return kSpot * std::exp((kRate - kYield) * time); }

double black_scholes(Kind kind, double strike, double maturity) {
  return std::exp(-kRate * maturity) *
         black(kind, forward_at(maturity), strike, kSigma * std::sqrt(maturity));
}

/// The discounted chance that the asset ends below `strike`.
double digital_put(double strike, double maturity) {
  const double deviation = kSigma * std::sqrt(maturity);
  return std::exp(-kRate * maturity) *
         big_phi(std::log(strike / forward_at(maturity)) / deviation + 0.5 * deviation);
}

Market todays_market() { return {kSpot, kRate, kYield}; }

Settings sampled(Method method, std::uint64_t n) { return {method, n, std::nullopt, 1, 1, {}}; }

bool agrees(const Estimate& found, double truth) {
  return std::abs(found.value - truth) <= 5.0 * found.std_error + 1e-9 * std::abs(truth);
}

/// Whether each type can be copied, assigned and so kept in a container.
template <class... Types>
constexpr bool kAreValues =
    (... && (std::is_copy_constructible_v<Types> && std::is_copy_assignable_v<Types>));

static_assert(kAreValues<Values, Matrix, Fixings, Market, Settings, Estimate, Greeks, Paths, Quote,
                         Calibration, NormalMixture, Portfolio, SaddlePoint>);
static_assert(kAreValues<Model, BlackScholes, VarianceGamma, NormalInverseGaussian, Merton, Kou,
                         CGMY, Option, European, Asian, Digital, Barrier, Lookback, Payoff>);
static_assert(kAreValues<mixing::Law, mixing::Constant, mixing::Gamma, mixing::InverseGaussian,
                         mixing::InverseGamma, mixing::GIG, mixing::IntegratedCIR>);
static_assert(
    kAreValues<gaussian::Law, gaussian::Box, gaussian::DominatingPoint, gaussian::MinVariance>);

/// A program may have stored enumerators as numbers.
template <class Enum>
bool count_from_zero(const std::vector<Enum>& values) {
  int next = 0;
  return std::all_of(values.begin(), values.end(),
                     [&next](Enum value) { return static_cast<int>(value) == next++; });
}

TEST(enumerators_keep_their_numbers) {
  CHECK(count_from_zero<Kind>({Kind::put, Kind::call}));
  CHECK(count_from_zero<Average>({Average::arithmetic, Average::geometric}));
  CHECK(count_from_zero<Given>({Given::equal, Given::below}));
  CHECK(count_from_zero<Knock>(
      {Knock::down_and_in, Knock::down_and_out, Knock::up_and_in, Knock::up_and_out}));
  CHECK(count_from_zero<Method>({Method::automatic, Method::plain, Method::esscher,
                                 Method::asymptotic, Method::log_asymptotic, Method::fourier}));
  CHECK(count_from_zero<ModelFamily>({ModelFamily::black_scholes, ModelFamily::variance_gamma,
                                      ModelFamily::normal_inverse_gaussian, ModelFamily::merton,
                                      ModelFamily::kou, ModelFamily::cgmy}));
}

TEST(values_and_fixings_convert_from_numbers_lists_and_vectors) {
  const Values none;
  const Values whole = 2;
  const Values one = 2.5;
  const Values listed = {1.0, 3.0};
  const Values stored = Numbers{4.0, 5.0, 6.0};
  CHECK(none.empty() && !one.empty() && whole[0] == 2.0 && one.vector() == Numbers{2.5});
  CHECK(listed.size() == 2 && listed[1] == 3.0 && stored.size() == 3 && stored[2] == 6.0);

  const Fixings counted = 2;
  const Fixings single = {2.0};
  const Fixings dates = {0.5, 1.5};
  const Fixings schedule = Numbers{0.0, 3.0};
  CHECK((counted.times(3.0) == Numbers{1.5, 3.0}) && single.times(3.0) == Numbers{2.0});
  CHECK((dates.times(3.0) == Numbers{0.5, 1.5}) && (schedule.times(3.0) == Numbers{0.0, 3.0}));
}

TEST(a_matrix_is_stored_row_by_row) {
  Matrix filled(2, 3, 7.0);
  filled(0, 1) = 1.0;
  filled.row(1)[0] = 2.0;
  filled.data()[5] = 3.0;
  const Matrix copy = filled;
  CHECK(copy.rows() == 2 && copy.cols() == 3 && copy.size() == 6 && !copy.empty());
  CHECK((Numbers(copy.data(), copy.data() + 6) == Numbers{7.0, 1.0, 7.0, 2.0, 7.0, 3.0}));
  const Matrix listed = {{1.0, 2.0}, {3.0, 4.0}};
  CHECK(listed(1, 0) == 3.0 && listed.row(0)[1] == 2.0);
  CHECK(Matrix({{1.0, 0.5}, {0.5, 1.0}})(0, 1) == 0.5 && Matrix(1, 2)(0, 1) == 0.0);
  CHECK(Matrix().empty());
}

TEST(inputs_keep_their_defaults) {
  const Market market;
  CHECK(market.spot.vector() == Numbers{1.0} && market.rate == 0.0);
  CHECK(market.dividend.vector() == Numbers{0.0});
  const Settings settings;
  CHECK(settings.method == Method::automatic && !settings.n && !settings.rtol && !settings.seed);
  CHECK(settings.threads == 0 && !settings.progress);
  const gaussian::Law law{{{1.0}}};
  CHECK(law.cov(0, 0) == 1.0 && law.mean.vector() == Numbers{0.0} && !law.df);
  const gaussian::Box box;
  CHECK(box.lower[0] == -kInf && box.upper[0] == kInf);
  const NormalMixture mixture{mixing::Constant(1.0), {{1.0}}};
  CHECK(mixture.drift.vector() == Numbers{0.0} && mixture.shift.vector() == Numbers{0.0});
}

TEST(an_estimate_has_its_fields_in_order) {
  const Estimate blank;
  CHECK(blank.value == 0.0 && blank.log_value == -kInf && blank.std_error == 0.0);
  CHECK(blank.rel_error == 0.0 && blank.df == kInf && blank.n == 0 && blank.seed == 0);
  CHECK(blank.method.empty() && std::isnan(blank.variance_ratio));
  CHECK(blank.converged && blank.warning.empty());

  const Estimate made{2.0, 0.7, 0.5, 0.25, kInf, 10, 11, "mine", 3.0, false, "why"};
  const auto& [value, log_value, std_error, rel_error, df, n, seed, method, ratio, converged,
               warning] = made;
  CHECK(&value == &made.value && &log_value == &made.log_value && &std_error == &made.std_error);
  CHECK(&rel_error == &made.rel_error && &df == &made.df && &n == &made.n && &seed == &made.seed);
  CHECK(method == made.method && ratio == made.variance_ratio);
  CHECK(!converged && warning == "why");
  const auto [low, high] = made.ci();
  CHECK_NEAR(big_phi((high - 2.0) / 0.5), 0.975, 1e-9);
  CHECK_NEAR(low + high, 4.0, 1e-12);
  const std::pair<double, double> wide = made.ci(0.99);
  CHECK_NEAR(big_phi((wide.first - 2.0) / 0.5), 0.005, 1e-9);
}

TEST(a_market_is_spot_rate_and_dividend) {
  const BlackScholes model(kSigma);
  const European put(90.0, 2.0, Kind::put);
  CHECK_NEAR(price(model, put, {kSpot, kRate, kYield}).value, black_scholes(Kind::put, 90.0, 2.0),
             1e-7);
  const double deviation = kSigma * std::sqrt(2.0);
  CHECK_NEAR(price(model, put, Market{kSpot, kRate}).value,
             black(Kind::put, kSpot, 90.0 * std::exp(-2.0 * kRate), deviation), 1e-7);
  CHECK_NEAR(price(model, put, {100}).value, black(Kind::put, kSpot, 90.0, deviation), 1e-7);
  CHECK_NEAR(price(model, European(0.9, 2.0, Kind::put)).value,
             black(Kind::put, 1.0, 0.9, deviation), 1e-9);

  Market market;
  market.spot = Numbers{50.0, kSpot};
  market.rate = 0.1;
  market.rate -= 0.1 - kRate;
  market.dividend = {0.5, kYield};
  const double* rate = &market.rate;
  CHECK_NEAR(*rate, kRate, 1e-15);
  const BlackScholes pair({0.4, kSigma});
  const European on_second(90.0, 2.0, Kind::put, {0.0, 1.0});
  CHECK(agrees(price(pair, on_second, market), black_scholes(Kind::put, 90.0, 2.0)));
  CHECK(agrees(price(pair, on_second, {{50.0, kSpot}, kRate, {0.5, kYield}}),
               black_scholes(Kind::put, 90.0, 2.0)));
}

TEST(settings_are_method_n_rtol_seed_threads_and_progress) {
  const BlackScholes model(kSigma);
  const European put(90.0, 2.0, Kind::put);
  const double truth = black_scholes(Kind::put, 90.0, 2.0);
  std::uint64_t reported = 0;
  const auto progress = [&reported](std::uint64_t done, std::uint64_t planned) {
    CHECK(done <= planned);
    reported = done;
  };
  const Estimate plain =
      price(model, put, todays_market(), {Method::plain, 20000, std::nullopt, 7, 2, progress});
  CHECK(plain.method == "plain" && plain.n == 20000 && plain.seed == 7 && reported > 0);
  CHECK(plain.converged && agrees(plain, truth));
  CHECK_NEAR(plain.log_value, std::log(plain.value), 1e-12);
  CHECK_NEAR(plain.rel_error, plain.std_error / plain.value, 1e-12);

  Settings settings;
  settings.method = Method::plain;
  settings.n = 20000;
  settings.seed = plain.seed;
  settings.threads = 1;
  settings.progress = nullptr;
  CHECK(price(model, put, todays_market(), settings).value == plain.value);
  settings.rtol = 1e-6;
  const Estimate capped = price(model, put, todays_market(), settings);
  CHECK(!capped.converged && !capped.warning.empty() && capped.n <= 20000);

  const Estimate tilted =
      price(model, put, todays_market(), Settings{Method::esscher, {}, 0.01, 3, 1, nullptr});
  CHECK(tilted.method == "esscher" && tilted.rel_error <= 0.01 && tilted.variance_ratio > 1.0);
  CHECK(agrees(tilted, truth));
  const Estimate inverted = price(model, put, todays_market(), sampled(Method::fourier, 1));
  CHECK(inverted.method == "fourier" && agrees(inverted, truth));
}

TEST(models_slice_to_model_and_keep_their_cumulants) {
  const std::vector<Model> models = {BlackScholes(0.2),
                                     VarianceGamma(0.2, 0.5, -0.1),
                                     NormalInverseGaussian(0.2, 0.5, -0.1),
                                     NormalInverseGaussian::from_alpha_beta(9.0, -3.0, 0.4),
                                     Merton(0.2, 1.5, -0.1, 0.3),
                                     Kou(0.2, 1.5, 0.4, 10.0, 5.0),
                                     CGMY(0.7, 5.0, 9.0, 0.5)};
  const auto before_drift = [](double u) {
    const double brownian = 0.02 * u * u;
    const double on_clock = brownian - 0.1 * u;
    return Numbers{
        brownian,
        -2.0 * std::log(1.0 - 0.5 * on_clock),
        2.0 * (1.0 - std::sqrt(1.0 - on_clock)),
        0.4 * (std::sqrt(72.0) - std::sqrt(81.0 - (u - 3.0) * (u - 3.0))),
        brownian + 1.5 * std::expm1(-0.1 * u + 0.045 * u * u),
        brownian + 1.5 * (4.0 / (10.0 - u) + 3.0 / (5.0 + u) - 1.0),
        0.7 * std::tgamma(-0.5) * (std::sqrt(9.0 - u) - 3.0 + std::sqrt(5.0 + u) - std::sqrt(5.0))};
  };
  for (std::size_t i = 0; i < models.size(); ++i) {
    Model model = models[0];
    model = models[i];
    CHECK(model.assets() == 1);
    CHECK_NEAR(model.cumulant(-2.0), before_drift(-2.0)[i] + 2.0 * before_drift(1.0)[i], 1e-12);
  }
  CHECK(models[1].cumulant(100.0) == kInf);
}

TEST(models_take_several_assets) {
  const Matrix corr = {{1.0, 0.5}, {0.5, 1.0}};
  CHECK_NEAR(BlackScholes({0.2, 0.3}).cumulant({1.0, 1.0}), 0.0, 1e-15);
  CHECK_NEAR(BlackScholes({0.2, 0.3}, corr).cumulant({1.0, 1.0}), 0.03, 1e-15);
  // theta = -sigma^2 / 2 needs no drift, and leaves the covariance 0.03 as the clock's argument.
  const VarianceGamma gamma_clock({0.2, 0.3}, 0.5, {-0.02, -0.045}, {{1.0, 0.5}, {0.5, 1.0}});
  CHECK_NEAR(gamma_clock.cumulant({1.0, 1.0}), -2.0 * std::log(1.0 - 0.015), 1e-14);
  const NormalInverseGaussian other(Numbers{0.2, 0.3}, 0.5, Numbers{-0.02, -0.045}, corr);
  CHECK_NEAR(other.cumulant(Numbers{1.0, 1.0}), 2.0 * (1.0 - std::sqrt(0.97)), 1e-14);
  CHECK(other.assets() == 2);
}

TEST(paths_run_by_path_then_time_then_asset) {
  const BlackScholes model({0.2, 0.3});
  const Paths tilted = model.simulate({0.0, 1.0, 2.0}, 2000, 1, {{5.0, 0.0}, {0.0, -5.0}}, 2);
  const auto& [paths, times, assets, values] = tilted;
  CHECK(paths == 2000 && times == 3 && assets == 2 && values.size() == 12000);
  CHECK(tilted(1, 2, 1) == values[11] && tilted(1, 0, 1) == 0.0);
  double mean = 0.0;
  for (std::size_t i = 0; i < tilted.paths; ++i) mean += tilted(i, 2, 1) / 2000.0;
  CHECK_NEAR(mean, -0.09 - 5.0 * 0.09, 5.0 * 0.3 * std::sqrt(2.0 / 2000.0));
  CHECK(model.simulate({1.0}, 3, 4).values == model.simulate({1.0}, 3, 4, {}, 1).values);
  CHECK(model.simulate({1.0}, 3).values != model.simulate({1.0}, 3, std::nullopt).values);
  const Paths made{1, 1, 2, {3.0, 4.0}};
  CHECK(made(0, 0, 1) == 4.0 && made.times == 1 && made.assets == 2 && Paths().paths == 0);
}

TEST(options_slice_to_option_and_keep_their_prices) {
  const double put = black_scholes(Kind::put, 90.0, 1.0);
  const double call = black_scholes(Kind::call, 90.0, 1.0);
  const double put_beyond_80 = black_scholes(Kind::put, 80.0, 1.0) + 10.0 * digital_put(80.0, 1.0);
  const double call_beyond_120 =
      black_scholes(Kind::call, 120.0, 1.0) + 30.0 * (std::exp(-kRate) - digital_put(120.0, 1.0));
  // The mean of a Brownian motion at 1/2 and 1 has variance 5/8.
  const double geometric_forward = forward_at(0.75) * std::exp(0.5 * kSigma * kSigma * -0.125);
  const double geometric = black(Kind::put, geometric_forward, 90.0, kSigma * std::sqrt(0.625));
  const std::vector<std::pair<Option, double>> book = {
      {European(90.0, 1.0, Kind::call), call},
      {European(180, 1, Kind::put, 2), 2.0 * put},
      {Digital(90.0, 1.0, Kind::put), digital_put(90.0, 1.0)},
      {Digital(180.0, 1.0, Kind::call, 2.0), std::exp(-kRate) - digital_put(90.0, 1.0)},
      {Asian(90.0, 1.5, Kind::put, {1.0}), std::exp(-0.5 * kRate) * put},
      {Asian(1.0, 1.0, Kind::call, 2, 2.0),
       std::exp(-kRate) * (forward_at(0.5) + forward_at(1.0) - 1.0)},
      {Asian(90.0, 1.0, Kind::put, {0.5, 1.0}, {}, Average::geometric),
       std::exp(-kRate) * geometric},
      {Barrier(90.0, 1.0, Kind::put, 1, 80.0, Knock::down_and_in), put_beyond_80},
      {Barrier(90.0, 1.0, Kind::put, 1, 80.0, Knock::down_and_out), put - put_beyond_80},
      {Barrier(90.0, 1.0, Kind::call, 1, 120.0, Knock::up_and_in), call_beyond_120},
      {Barrier(180.0, 1.0, Kind::call, Numbers{1.0}, 240.0, Knock::up_and_out, 2.0),
       2.0 * (call - call_beyond_120)},
      {Lookback(90.0, 1.0, Kind::put, 1), put},
      {Lookback(180.0, 1.0, Kind::call, {0.0, 1.0}, 2.0),
       2.0 * (black_scholes(Kind::call, kSpot, 1.0) + 10.0 * std::exp(-kRate))}};
  for (const auto& [option, truth] : book) {
    const Estimate found =
        price(BlackScholes(kSigma), option, todays_market(), {Method::automatic, {}, {}, 1, 1, {}});
    CHECK_NEAR(found.value, truth, 5e-3 * truth);
    CHECK(agrees(found, truth));
  }
}

double put_on_first(const Matrix& prices) { return std::max(90.0 - prices(0, 0), 0.0); }

TEST(a_payoff_is_any_callable_on_fixings_by_assets) {
  const Settings settings = sampled(Method::plain, 8192);
  const BlackScholes model({kSigma, 0.4});
  const double put = black_scholes(Kind::put, 90.0, 1.0);
  CHECK(agrees(price(model, Payoff(put_on_first, 1.0), todays_market(), settings), put));
  const std::function<double(const Matrix&)> stored = put_on_first;
  const Option early = Payoff(stored, 3.0, {1.0, 2.0, 3.0});
  CHECK(agrees(price(model, early, todays_market(), settings), std::exp(-2.0 * kRate) * put));
  const Payoff last([](const Matrix& prices) { return prices(prices.rows() - 1, 1); }, 1.0, 3);
  CHECK(agrees(price(model, last, todays_market(), settings), kSpot * std::exp(-kYield)));
  const Payoff failing([](const Matrix&) -> double { throw std::domain_error("mine"); }, 1.0);
  CHECK_THROWS(std::domain_error, "mine", price(model, failing, {}, settings));
}

TEST(strikes_greeks_and_tilts_match_black_scholes) {
  const BlackScholes model(kSigma);
  const European strip({80.0, 90.0}, 1.0, Kind::put);
  const std::vector<Estimate> prices = price_strikes(model, strip, todays_market(), Settings{});
  CHECK(prices.size() == 2 && agrees(prices[1], black_scholes(Kind::put, 90.0, 1.0)));
  const European unit(0.8, 1.0, Kind::put);
  CHECK(agrees(price_strikes(model, unit).at(0), black(Kind::put, 1.0, 0.8, kSigma)));

  const auto [value, delta, gamma, vega] =
      greeks(model, European(90.0, 1.0, Kind::call), todays_market(), {});
  const double d = std::log(forward_at(1.0) / 90.0) / kSigma + 0.5 * kSigma;
  CHECK(agrees(value, black_scholes(Kind::call, 90.0, 1.0)));
  CHECK(agrees(delta.at(0), std::exp(-kYield) * big_phi(d)));
  CHECK(agrees(gamma.at(0), std::exp(-kYield) * phi(d) / (kSpot * kSigma)));
  CHECK(agrees(vega.at(0), std::exp(-kYield) * phi(d) * kSpot));
  const Greeks jumps = greeks(CGMY(0.7, 5.0, 9.0, 0.5), unit);
  CHECK(jumps.price.value > 0.0 && jumps.delta.at(0).value < 0.0 && jumps.gamma.at(0).value > 0.0);
  CHECK(jumps.vega.empty());

  // The tilt u moves the log price to where K / S = (u - 1) / u.
  const auto strike_of = [](double u) { return (u - 1.0) / u * std::exp(0.04 * (u - 0.5)); };
  const Matrix tilt = optimal_tilt(model, unit);
  CHECK(tilt.rows() == 1 && tilt.cols() == 1);
  CHECK_NEAR(strike_of(tilt(0, 0)), 0.8, 1e-5);
  CHECK_NEAR(strike_of(optimal_tilt(model, strip, {kSpot})(0, 0)), 0.8, 1e-5);
  CHECK_NEAR(strike_of(optimal_tilt(model, strip, {kSpot}, 1)(0, 0)), 0.9, 1e-5);
}

TEST(quotes_give_back_their_volatility) {
  const Quote quote{black_scholes(Kind::call, 110.0, 2.0), 110.0, 2.0, Kind::call};
  CHECK(quote.price < 110.0 && quote.strike == 110.0 && quote.maturity == 2.0);
  CHECK(quote.kind == Kind::call);
  CHECK_NEAR(implied_vol(quote, todays_market()).value, kSigma, 1e-10);
  const Quote unit{black(Kind::put, 1.0, 0.9, 0.3), 0.9, 1.0, Kind::put};
  CHECK_NEAR(implied_vol(unit).value, 0.3, 1e-10);

  const auto [model, parameters, rmse, converged, warning] = calibrate(
      ModelFamily::black_scholes,
      {quote, {black_scholes(Kind::put, 90.0, 1.0), 90.0, 1.0, Kind::put}}, todays_market());
  CHECK(parameters.size() == 1 && rmse < 1e-5 && converged && warning.empty());
  CHECK_NEAR(parameters.at(0), kSigma, 1e-6);
  CHECK_NEAR(model.cumulant(2.0), kSigma * kSigma, 1e-6);
  const Calibration fit = calibrate(ModelFamily::black_scholes, std::vector<Quote>(2, unit));
  CHECK(fit.model.assets() == 1 && fit.rmse < 1e-7 && fit.converged && fit.warning.empty());
  CHECK_NEAR(fit.parameters.at(0), 0.3, 1e-6);
}

TEST(gaussian_programmes_have_their_fields_in_order) {
  const Matrix cov = {{1.0, 0.5, 0.0}, {0.5, 1.0, 0.0}, {0.0, 0.0, 1.0}};
  const gaussian::DominatingPoint found = gaussian::dominating_point(cov, {4.0, 2.0, -1.0});
  const auto& [point, value, active, multipliers, ties, converged] = found;
  CHECK(&point == &found.point && &multipliers == &found.multipliers && found.converged);
  CHECK(active == Indices{0} && found.active == active && ties == Indices{1} && found.ties == ties);
  CHECK(converged && value == found.value);
  CHECK_NEAR(value, 16.0, 1e-12);
  CHECK_NEAR(point.at(1), 2.0, 1e-12);
  CHECK_NEAR(multipliers.at(0), 4.0, 1e-12);
  CHECK_NEAR(gaussian::dominating_point({{1.0, 0.0}, {0.0, 1.0}}, 3.0).value, 18.0, 1e-12);

  const gaussian::MinVariance least = gaussian::min_variance({{1.0, 0.0}, {0.0, 3.0}});
  const auto& [weights, variance, solved] = least;
  CHECK(weights == least.weights && variance == least.value && solved && least.converged);
  CHECK_NEAR(weights.at(1), 0.25, 1e-12);
  CHECK_NEAR(variance, 0.75, 1e-12);
  CHECK(gaussian::DominatingPoint().converged && gaussian::MinVariance().value == 0.0);
}

TEST(a_law_is_cov_mean_and_df_and_a_box_is_lower_and_upper) {
  const gaussian::Law law{{{1.0, 0.5}, {0.5, 1.0}}, {1.0, -1.0}, std::nullopt};
  const gaussian::Box orthant{{1.0, -1.0}, kInf};
  CHECK_NEAR(gaussian::probability(law, orthant).value, 1.0 / 3.0, 1e-10);
  CHECK(agrees(gaussian::probability(law, orthant, sampled(Method::plain, 8192)), 1.0 / 3.0));
  const gaussian::Law cauchy{{{4.0}}, 1.0, 1.0};
  CHECK_NEAR(gaussian::probability(cauchy, {1.0, 3.0}).value, 0.25, 1e-9);

  const gaussian::Law standard{Matrix(1, 1, 1.0)};
  const std::vector<Estimate> each = gaussian::probabilities(standard, {{10.0}, {-1.0, 2.0}, {}});
  CHECK(each.size() == 3 && agrees(each[0], big_phi(-10.0)) && each[2].value == 1.0);
  CHECK(agrees(each[1], big_phi(2.0) - big_phi(-1.0)));
  const Estimate sharp = gaussian::probability(standard, {10.0}, sampled(Method::asymptotic, 1));
  CHECK_NEAR(sharp.log_value, std::log(phi(10.0) / 10.0), 1e-9);
  CHECK(std::isnan(sharp.std_error));
  const std::vector<gaussian::Box> boxes(1, gaussian::Box{10.0});
  CHECK_NEAR(
      gaussian::probabilities(standard, boxes, sampled(Method::log_asymptotic, 1)).at(0).log_value,
      -50.0, 1e-9);

  const Matrix draws = gaussian::truncated_rvs(law, {{5.0, 6.0}, {5.5, 7.0}}, 20, 1);
  CHECK(draws.rows() == 20 && draws.cols() == 2);
  for (std::size_t i = 0; i < draws.rows(); ++i) {
    CHECK(draws(i, 0) >= 5.0 && draws(i, 0) <= 5.5 && draws(i, 1) >= 6.0 && draws(i, 1) <= 7.0);
  }
  CHECK(gaussian::truncated_rvs(standard, {3.0}, 1)(0, 0) >= 3.0);
}

TEST(clocks_slice_to_law_and_keep_their_moments) {
  struct Row {
    mixing::Law law;
    double mean;
    double var;
  };
  const std::vector<Row> rows = {{mixing::Constant(2.0), 2.0, 0.0},
                                 {mixing::Gamma(3.0, 2.0), 1.5, 0.75},
                                 {mixing::InverseGaussian(2.0, 5.0), 2.0, 1.6},
                                 {mixing::InverseGamma(4.0, 6.0), 2.0, 2.0},
                                 {mixing::GIG(-0.5, 3.0, 2.0), 1.5, 0.375}};
  for (const Row& row : rows) {
    CHECK_NEAR(row.law.mean(), row.mean, 1e-9);
    CHECK_NEAR(row.law.var(), row.var, 1e-9);
  }
  CHECK_NEAR(rows[1].law.log_mgf(1.0), 3.0 * std::log(2.0), 1e-12);
  CHECK(rows[1].law.log_mgf(3.0) == kInf);
  const mixing::Law heston = mixing::IntegratedCIR(0.09, 2.0, 0.04, 0.3, 1.5);
  CHECK_NEAR(heston.mean(), 0.04 * 1.5 - 0.05 * std::expm1(-3.0) / 2.0, 1e-9);
}

TEST(a_mixture_is_clock_cov_drift_and_shift) {
  // log(X / 100) is normal, with mean 0.3 - 4 * 0.05 and variance 4 * 0.01.
  const NormalMixture returns{mixing::Constant(4.0), {{0.01}}, -0.05, 0.3};
  CHECK(returns.mixing.mean() == 4.0 && returns.cov(0, 0) == 0.01);
  const Portfolio book(returns, 100.0);
  const Settings settings{Method::automatic, std::nullopt, 1e-3, 1, 1, {}};
  const double x = 100.0 * std::exp(0.1 - 0.2 * 2.0);
  const double p = big_phi(-2.0);
  const double mean_below = 100.0 * std::exp(0.12) * big_phi(-2.2) / p;
  CHECK(agrees(book.cdf(x, settings), p) && agrees(book.pdf(x, settings), phi(2.0) / (0.2 * x)));
  CHECK(agrees(book.cdf(x, sampled(Method::esscher, 4096)), p));
  CHECK_NEAR(book.ppf(p, settings).value, x, 0.4);
  CHECK_NEAR(book.value_at_risk(1.0 - p, settings).value, 100.0 - x, 0.15);
  CHECK_NEAR(book.expected_shortfall(1.0 - p, settings).value, 100.0 - mean_below, 0.15);
  CHECK_NEAR(book.stress(x, Given::below, settings).at(0).value, mean_below / 100.0, 4e-3);
  CHECK_NEAR(book.conditional_mgf(1.0, x, Given::below, settings).value, mean_below, 0.4);

  // Without a seed the bounds are ten times the default tolerance.
  CHECK_NEAR(book.cdf(x).value / p, 1.0, 0.01);
  CHECK_NEAR(book.pdf(x).value * 0.2 * x / phi(2.0), 1.0, 0.01);
  CHECK_NEAR(book.ppf(p).value / x, 1.0, 0.01);
  CHECK_NEAR(book.value_at_risk(1.0 - p).value / (100.0 - x), 1.0, 0.01);
  CHECK_NEAR(book.expected_shortfall(1.0 - p).value / (100.0 - mean_below), 1.0, 0.01);
  CHECK_NEAR(book.stress(x).at(0).value * 100.0 / x, 1.0, 0.01);
  CHECK_NEAR(book.conditional_mgf({2.0}, x).value / (x * x), 1.0, 0.01);
  CHECK(book.scenarios(x, 1)(0, 0) <= x / 100.0);
}

TEST(a_portfolio_has_a_saddle_point_a_tilt_and_scenarios) {
  const std::vector<Portfolio> books = {
      Portfolio({mixing::Gamma(1.0, 1.0), {{1.0, 0.0}, {0.0, 1.0}}}),
      Portfolio({mixing::Gamma(1.0, 1.0), {{1.0, 0.0}, {0.0, 1.0}}, {0.0, 0.0}}, {2.0, 3.0})};
  // The rate is the least of t + 1 / t.
  const SaddlePoint saddle = books[0].saddle_point();
  const auto& [t, weights, rate] = saddle;
  CHECK(t == saddle.t && weights == saddle.weights && rate == saddle.rate);
  CHECK_NEAR(t, 1.0, 1e-6);
  CHECK_NEAR(weights.at(1), 0.5, 1e-6);
  CHECK_NEAR(rate, 2.0, 1e-9);
  const Numbers tilt = books[0].optimal_tilt(0.2231);
  CHECK_NEAR(tilt.at(1), -0.827, 1e-3);  // Table 4.1 of Genin (2018)
  const Matrix scenarios = books[1].scenarios(0.5, 20, 1);
  CHECK(scenarios.rows() == 20 && scenarios.cols() == 2);
  for (std::size_t i = 0; i < scenarios.rows(); ++i) {
    CHECK(2.0 * scenarios(i, 0) + 3.0 * scenarios(i, 1) <= 0.5);
  }
}

TEST(exceptions_are_caught_by_their_bases) {
  CHECK_THROWS(InvalidArgument, "sigma", BlackScholes(-1.0));
  CHECK_THROWS(std::invalid_argument, "maturity", European(1.0, -1.0, Kind::put));
  const auto about_the_mean = [] {
    return gaussian::probability({Matrix(1, 1, 1.0)}, {-1.0}, sampled(Method::asymptotic, 1));
  };
  CHECK_THROWS(AssumptionError, "", about_the_mean());
  CHECK_THROWS(InvalidArgument, "", about_the_mean());
  CHECK_THROWS(std::logic_error, "mine", throw InvalidArgument("mine"));
  CHECK_THROWS(std::exception, "mine", throw AssumptionError(std::string("mine")));
  CHECK_THROWS(std::runtime_error, "cancelled", throw Cancelled());
}

TEST(a_cancel_scope_stops_calls_while_it_lives) {
  const auto run = [](std::uint64_t n) {
    return price(BlackScholes(kSigma), European(1.0, 1.0, Kind::put), {},
                 sampled(Method::plain, n));
  };
  constexpr std::uint64_t kSecondsOfWork = 1'000'000'000;
  {
    const CancelScope outer([] { return false; });
    const CancelScope inner([] { return true; });
    CHECK_THROWS(Cancelled, "", run(kSecondsOfWork));
  }
  {
    const CancelScope throwing{[]() -> bool { throw std::domain_error("mine"); }};
    CHECK_THROWS(std::domain_error, "mine", run(kSecondsOfWork));
  }
  CHECK(run(4096).n == 4096);
}

TEST(the_library_describes_itself) {
  const std::string release = version();
  CHECK(std::count(release.begin(), release.end(), '.') == 2);
  const std::vector<std::string> sets = available_instruction_sets();
  CHECK(sets.at(0) == "baseline" && std::count(sets.begin(), sets.end(), instruction_set()) == 1);
}

}  // namespace
}  // namespace release_0_1

namespace for_hosts {
namespace {

using namespace fartail;
using Numbers = std::vector<double>;
using std::chrono::steady_clock;

static_assert(FARTAIL_VERSION >= 100 && FARTAIL_VERSION % 100 == FARTAIL_VERSION_PATCH);

template <class Count, class = void>
constexpr bool kCountsFixings = false;
template <class Count>
constexpr bool kCountsFixings<Count, decltype(void(Fixings::evenly(Count{})))> = true;

TEST(fixings_have_names_that_cannot_be_confused) {
  static_assert(kCountsFixings<int> && kCountsFixings<std::size_t> && !kCountsFixings<double>);
  CHECK((Fixings::evenly(2).times(5.0) == Numbers{2.5, 5.0}));
  CHECK(Fixings::at({2}).times(5.0) == Numbers{2.0});
}

TEST(values_tell_their_arguments) {
  const Model model = VarianceGamma({0.2, 0.3}, 0.5, -0.1, {{1.0, 0.4}, {0.4, 1.0}});
  CHECK(model.family() == ModelFamily::variance_gamma && model.corr()(1, 0) == 0.4);
  CHECK((model.parameter_names() == std::vector<std::string>{"sigma", "nu", "theta"}));
  CHECK((model.parameter("sigma") == Numbers{0.2, 0.3}) && model.parameter("nu") == Numbers{0.5});
  CHECK_THROWS(InvalidArgument, "kappa", model.parameter("kappa"));
  const Barrier option({0.9, 1.1}, 2.0, Kind::call, Fixings::evenly(2), 0.7, Knock::down_and_in,
                       3.0);
  CHECK((option.strikes() == Numbers{0.9, 1.1}) && (option.fixings() == Numbers{1.0, 2.0}));
  CHECK(option.maturity() == 2.0 && option.weights() == Numbers{3.0});
  CHECK(option.kind() == Kind::call && option.barrier() == 0.7 &&
        option.knock() == Knock::down_and_in);
  const Asian mean(1.0, 1.0, Kind::call, Fixings::evenly(2), {}, Average::geometric);
  CHECK(mean.kind() == Kind::call && mean.average() == Average::geometric);
  CHECK(European(1.0, 1.0, Kind::call).kind() == Kind::call);
  CHECK(Digital(1.0, 1.0, Kind::call).kind() == Kind::call);
  CHECK(Lookback(1.0, 1.0, Kind::call, Fixings::evenly(2)).kind() == Kind::call);
  CHECK(Portfolio({mixing::Constant(1.0), model.corr()}).assets() == 2);
}

TEST(a_matrix_is_copied_from_memory_in_either_order) {
  const double values[] = {1.0, 2.0, 3.0, 4.0, 5.0, 6.0};
  CHECK(Matrix::from_rows(values, 2, 3)(1, 0) == 4.0);
  CHECK(Matrix::from_columns(values, 2, 3)(0, 2) == 5.0);
  CHECK_THROWS(InvalidArgument, "null", Matrix::from_rows(nullptr, 2, 3));
}

template <class Value>
Value moved_from(Value value) {
  const Value taker = std::move(value);
  return value;
}

TEST(a_value_that_was_moved_from_is_safe) {
  const Estimate found =
      price(moved_from<Model>(BlackScholes(0.2)), moved_from(European(1.0, 1.0, Kind::put)));
  CHECK_NEAR(found.value, std::erf(0.1 / std::sqrt(2.0)), 1e-12);
  const Portfolio book({moved_from(mixing::Constant(1.0)), Matrix(1, 1, 1.0)});
  CHECK_NEAR(moved_from(book).cdf(1.0).value, 0.5, 1e-3);
  CHECK(moved_from(Matrix(2, 2)).rows() == 0);
}

TEST(greeks_come_for_each_strike) {
  const BlackScholes model(0.2);
  const std::vector<Greeks> all = greeks_strikes(model, European({0.9, 1.0}, 1.0, Kind::call));
  CHECK(all.size() == 2 && all[0].delta.size() == 1 && all[1].vega.size() == 1);
  CHECK_NEAR(all[1].delta[0].value, 0.5 * std::erfc(-0.1 / std::sqrt(2.0)), 1e-9);
}

Settings endless() { return {Method::plain, 1'000'000'000'000, std::nullopt, 1, 2, {}}; }

TEST(settings_can_stop_a_call) {
  Settings settings = endless();
  settings.should_stop = [] { return true; };
  CHECK_THROWS(Cancelled, "",
               price(BlackScholes(0.2), European(1.0, 1.0, Kind::put), {}, settings));
}

TEST(a_slow_payoff_is_stopped_within_its_pilot) {
  int calls = 0;
  const Payoff slow(
      [&calls](const Matrix& prices) {
        ++calls;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        return prices(0, 0);
      },
      1.0);
  Settings settings;
  settings.should_stop = [] { return true; };
  CHECK_THROWS(Cancelled, "", price(BlackScholes(0.2), slow, {}, settings));
  CHECK(calls < 200);
}

TEST(a_deadline_leaves_what_there_is_and_says_so) {
  Settings settings = endless();
  const European put(1.0, 1.0, Kind::put);
  settings.deadline = steady_clock::now() + std::chrono::seconds(1);
  const Estimate cut = price(BlackScholes(0.2), put, {}, settings);
  CHECK(!cut.converged && cut.warning.find("deadline") != std::string::npos);
  CHECK_NEAR(cut.value, std::erf(0.1 / std::sqrt(2.0)), 6.0 * cut.std_error);
  const Estimate none = greeks(BlackScholes(0.2), put, {}, settings).delta.at(0);
  CHECK(!none.converged && std::isnan(none.value) &&
        none.warning.find("deadline") != std::string::npos);
  settings.n = 100'000;
  settings.deadline = steady_clock::now() + std::chrono::hours(1);
  const Estimate in_time = price(BlackScholes(0.2), put, {}, settings);
  settings.deadline.reset();
  CHECK(in_time.converged && in_time.value == price(BlackScholes(0.2), put, {}, settings).value);
}

}  // namespace
}  // namespace for_hosts
