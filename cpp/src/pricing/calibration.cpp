#include "fartail/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/least_squares.hpp"
#include "pricing/routes/routes.hpp"

namespace fartail {
namespace detail {
namespace {

constexpr int kTrialIterations = 15;
constexpr int kFinalIterations = 400;
constexpr std::size_t kFinalists = 2;
// A fit that misses by more than this share of the quotes' time values has failed.
constexpr double kWorstFit = 0.25;

/// The open range of a parameter. The search moves a variable that covers it as it runs over the
/// line.
struct Range {
  double parameter(double x) const {
    if (std::isinf(low)) return x;
    return std::isinf(high) ? low + std::exp(x) : low + (high - low) / (1.0 + std::exp(-x));
  }

  double variable(double value) const {
    if (std::isinf(low)) return value;
    return std::log(std::isinf(high) ? value - low : (value - low) / (high - value));
  }

  double low;
  double high;
};

struct Family {
  Model (*make)(const Vector& p);
  std::vector<Range> ranges;
  std::vector<Vector> starts;
};

/// `v` is the quotes' typical implied volatility.
Family family_of(ModelFamily family, double v) {
  const Range any{-kInfinity, kInfinity};
  const Range positive{0.0, kInfinity};
  const Range sigma{1e-4, kInfinity};
  const Range rate{1.0, 1e3};
  const std::vector<Vector> clock_starts{
      {v, 0.2, -0.1}, {0.8 * v, 1.0, -v}, {v, 0.03, 0.1}, {0.5 * v, 0.1, -2.0 * v}};
  const auto cgmy_start = [v](double g, double m, double y) {
    return Vector{v * v / (std::tgamma(2.0 - y) * (std::pow(g, y - 2.0) + std::pow(m, y - 2.0))), g,
                  m, y};
  };
  switch (family) {
    case ModelFamily::black_scholes:
      return {[](const Vector& p) -> Model { return BlackScholes(p[0]); }, {sigma}, {{v}}};
    case ModelFamily::variance_gamma:
      return {[](const Vector& p) -> Model { return VarianceGamma(p[0], p[1], p[2]); },
              {sigma, positive, any},
              clock_starts};
    case ModelFamily::normal_inverse_gaussian:
      return {[](const Vector& p) -> Model { return NormalInverseGaussian(p[0], p[1], p[2]); },
              {sigma, positive, any},
              clock_starts};
    case ModelFamily::merton:
      return {[](const Vector& p) -> Model { return Merton(p[0], p[1], p[2], p[3]); },
              {{0.01 * v, kInfinity}, {0.0, 1e3}, any, positive},
              {{0.8 * v, 0.5, -0.5 * v, 0.7 * v},
               {0.6 * v, 3.0, -0.2 * v, 0.4 * v},
               {0.8 * v, 0.1, -1.5 * v, v},
               {0.8 * v, 0.5, 0.5 * v, 0.5 * v}}};
    case ModelFamily::kou:
      return {[](const Vector& p) -> Model { return Kou(p[0], p[1], p[2], p[3], p[4]); },
              {sigma, {0.0, 1e3}, {0.0, 1.0}, rate, {0.0, 1e3}},
              {{0.8 * v, 1.0, 0.4, 12.0, 6.0},
               {0.6 * v, 4.0, 0.3, 25.0, 12.0},
               {0.8 * v, 0.3, 0.5, 5.0, 3.0}}};
    case ModelFamily::cgmy:
      return {[](const Vector& p) -> Model { return CGMY(p[0], p[1], p[2], p[3]); },
              {positive, {1e-3, 1e3}, rate, {-2.0, 2.0}},
              {cgmy_start(5.0, 12.0, 0.6), cgmy_start(3.0, 8.0, 1.3), cgmy_start(10.0, 20.0, 0.1)}};
  }
  reject("family is not a ModelFamily");
}

class Fit {
 public:
  Fit(const std::vector<Quote>& quotes, const Market& market)
      : quotes_(quotes), market_(checked_market(market, 1)) {
    for (const Quote& quote : quotes) {
      require_non_negative("prices", quote.price);
      options_.push_back(European(quote.strike, quote.maturity, quote.kind));
      const double asset = market_.spot[0] * std::exp(-market_.dividend[0] * quote.maturity);
      const double cash = quote.strike * std::exp(-market_.rate * quote.maturity);
      const double time_value = quote.price - std::max(0.0, sign_of(quote.kind) * (asset - cash));
      time_value_squares += square(time_value);
      // Noise may put a quote outside the bounds. It still counts in the fit.
      if (time_value > 1e-9 * asset && time_value < 0.99 * std::min(asset, cash)) {
        volatilities_.push_back(implied_vol(quote, market_).value);
      }
    }
    std::sort(volatilities_.begin(), volatilities_.end());
  }

  double typical_volatility() const {
    return volatilities_.empty() ? 0.2
                                 : std::clamp(volatilities_[volatilities_.size() / 2], 1e-3, 3.0);
  }

  /// Empty if some price cannot be computed.
  Vector residuals(const Model& model) const {
    Vector result;
    for (std::size_t i = 0; i < quotes_.size(); ++i) {
      const auto found =
          deterministic_price({model, options_[i], market_}, 0, Method::fourier, 1.0);
      if (!found) return {};
      const Bounded price = found->price.in_units(0.0);
      if (!(price.error < 1e-6 * market_.spot[0])) return {};
      result.push_back(price.value - quotes_[i].price);
    }
    return result;
  }

  double time_value_squares = 0.0;

 private:
  const std::vector<Quote>& quotes_;
  Market market_;
  std::vector<Option> options_;
  Vector volatilities_;
};

Vector parameters_at(const Family& family, Vector point) {
  for (std::size_t k = 0; k < point.size(); ++k) point[k] = family.ranges[k].parameter(point[k]);
  return point;
}

/// A few steps from every start, and many from the best.
LeastSquares search(const Family& family, const Fit& fit) {
  const Residuals residuals = [&](const Vector& point) {
    try {
      return fit.residuals(family.make(parameters_at(family, point)));
    } catch (const InvalidArgument&) {
      return Vector{};  // no martingale drift there
    }
  };
  const double exact = 1e-20 * fit.time_value_squares;
  std::vector<LeastSquares> trials;
  for (Vector start : family.starts) {
    for (std::size_t k = 0; k < start.size(); ++k) start[k] = family.ranges[k].variable(start[k]);
    trials.push_back(least_squares(residuals, start, kTrialIterations, exact));
    if (trials.back().cost <= exact) return trials.back();
  }
  const auto cheaper = [](const LeastSquares& a, const LeastSquares& b) { return a.cost < b.cost; };
  std::stable_sort(trials.begin(), trials.end(), cheaper);
  for (std::size_t k = 0; k < std::min(kFinalists, trials.size()); ++k) {
    if (!trials[k].converged)
      trials[k] = least_squares(residuals, trials[k].point, kFinalIterations, exact);
    if (trials[k].cost <= exact) break;
  }
  return *std::min_element(trials.begin(), trials.end(), cheaper);
}

}  // namespace
}  // namespace detail

Calibration calibrate(ModelFamily family, const std::vector<Quote>& quotes, const Market& market) {
  using namespace detail;
  const Fit fit(quotes, market);
  const Family chosen = family_of(family, fit.typical_volatility());
  if (quotes.size() < chosen.ranges.size()) {
    reject("prices has ", quotes.size(), " quotes, too few for ", chosen.ranges.size(),
           " parameters");
  }
  const LeastSquares best = search(chosen, fit);
  if (!std::isfinite(best.cost))
    reject("prices are beyond every model that the search starts from");
  const Vector parameters = parameters_at(chosen, best.point);
  const double rmse = std::sqrt(best.cost / static_cast<double>(quotes.size()));
  std::string warning;
  if (!best.converged)
    warning = text("the fit was still improving when it stopped, at rmse ", rmse);
  if (!(best.cost < square(kWorstFit) * fit.time_value_squares)) {
    warning = text("no model of this family comes near the prices: the rmse is ", rmse);
  }
  return {chosen.make(parameters), parameters, rmse, warning.empty(), warning};
}

}  // namespace fartail
