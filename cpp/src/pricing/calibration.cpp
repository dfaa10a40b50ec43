// Least squares on prices, by Levenberg and Marquardt's method from each start of the model's list.
#include "claims/basket_option.hpp"
#include "numerics/least_squares.hpp"
#include "pricing/market.hpp"
#include "routes/route.hpp"

namespace fartail {
namespace detail {
namespace {

// A few steps from every start, and many from the best two.
constexpr int kTrialIterations = 15;
constexpr int kFinalIterations = 400;
constexpr std::size_t kFinalists = 2;
// A fit that misses by more than the first share of the quotes' time values has failed, and one
// within the second is exact to the accuracy of the prices.
constexpr double kWorstFit = 0.25;
constexpr double kExactFit = 1e-10;
// A price whose error is above this share of the spot would mislead the search.
constexpr double kWorstPriceError = 1e-6;
// The starts suit the median volatility of the quotes whose time value lies within these shares of
// its bounds, kept within this range. With no such quote they suit an ordinary stock.
constexpr Interval kTellingTimeValues{1e-9, 0.99};
constexpr Interval kStartVolatilities{1e-3, 3.0};
constexpr double kOrdinaryVolatility = 0.2;

/// The search moves a variable x that covers a parameter's open range as it runs over the line.
double parameter_at(const Interval& range, double x) {
  if (std::isinf(range.low)) return x;
  return range.low + (std::isinf(range.high) ? std::exp(x) : range.width / (1.0 + std::exp(-x)));
}

double variable_at(const Interval& range, double value) {
  if (std::isinf(range.low)) return value;
  return std::log((value - range.low) / (std::isinf(range.high) ? 1.0 : range.high - value));
}

class Fit {
 public:
  Fit(const Family& family, const std::vector<Quote>& quotes, const Market& market)
      : family_(family), quotes_(quotes), market_(checked_market(market, 1)) {
    Vector volatilities;
    for (const Quote& quote : quotes) {
      require_non_negative("prices", quote.price);
      claims_.push_back(
          std::make_shared<SumOption>(quote.strike, quote.maturity, quote.kind, 1, Values()));
      const auto [asset, cash, intrinsic] = discounted_legs(quote, market_);
      const double time_value = quote.price - intrinsic;
      time_value_squares += square(time_value);
      // Noise may put a quote outside the bounds. It still counts in the fit.
      if (time_value > kTellingTimeValues.low * asset &&
          time_value < kTellingTimeValues.high * std::min(asset, cash)) {
        volatilities.push_back(implied_vol(quote, market_).value);
      }
    }
    std::sort(volatilities.begin(), volatilities.end());
    parameters_ = family.parameters(
        volatilities.empty()
            ? kOrdinaryVolatility
            : kStartVolatilities.nearest_to(volatilities[volatilities.size() / 2]));
    if (quotes.size() < parameters_.size()) {
      reject("prices has ", quotes.size(), " quotes, too few for ", parameters_.size(),
             " parameters");
    }
  }

  Vector values_at(Vector point) const {
    for (std::size_t k = 0; k < point.size(); ++k)
      point[k] = parameter_at(parameters_[k].searched, point[k]);
    return point;
  }

  LeastSquares search() const {
    const Residuals function = [this](const Vector& point) { return residuals(values_at(point)); };
    const double exact = square(kExactFit) * time_value_squares;
    std::vector<LeastSquares> trials;
    for (std::size_t s = 0; s < parameters_[0].starts.size(); ++s) {
      Vector start;
      for (const Parameter& it : parameters_)
        start.push_back(variable_at(it.searched, it.starts[s]));
      trials.push_back(least_squares(function, start, kTrialIterations, exact));
      if (trials.back().cost <= exact) return trials.back();
    }
    const auto cheaper = [](const LeastSquares& a, const LeastSquares& b) {
      return a.cost < b.cost;
    };
    std::stable_sort(trials.begin(), trials.end(), cheaper);
    for (std::size_t k = 0; k < std::min(kFinalists, trials.size()); ++k) {
      if (!trials[k].converged)
        trials[k] = least_squares(function, trials[k].point, kFinalIterations, exact);
      if (trials[k].cost <= exact) break;
    }
    return *std::min_element(trials.begin(), trials.end(), cheaper);
  }

  double time_value_squares = 0.0;

 private:
  /// Empty if there is no such model, or some price cannot be computed.
  Vector residuals(const Vector& values) const try {
    const ModelInstance model(family_, {values.begin(), values.end()});
    Vector result;
    for (std::size_t i = 0; i < quotes_.size(); ++i) {
      const auto found = deterministic_price({trade_of(*model.process, claims_[i], market_), 0},
                                             Method::fourier, 1.0);
      const Bounded price = found ? found->price.in_units(0.0) : Bounded{0.0, 0.0, kInfinity};
      if (!(price.error < kWorstPriceError * market_.spot[0])) return {};
      result.push_back(price.value - quotes_[i].price);
    }
    return result;
  } catch (const InvalidArgument&) {
    return {};
  }

  const Family& family_;
  const std::vector<Quote>& quotes_;
  Market market_;
  std::vector<std::shared_ptr<const Claim>> claims_;
  std::vector<Parameter> parameters_;
};

struct FittedModel : Model {
  FittedModel(const Family& family, const Vector& values)
      : Model(instance(family, {values.begin(), values.end()})) {}
};

}  // namespace
}  // namespace detail

Calibration calibrate(ModelFamily family, const std::vector<Quote>& quotes, const Market& market) {
  using namespace detail;
  const auto chosen = std::find_if(families().begin(), families().end(),
                                   [family](const Family* it) { return it->id == family; });
  if (chosen == families().end()) reject("family is not a ModelFamily");
  const Fit fit(**chosen, quotes, market);
  const LeastSquares best = fit.search();
  if (!std::isfinite(best.cost))
    reject("prices are beyond every model that the search starts from");
  const Vector values = fit.values_at(best.point);
  const double rmse = std::sqrt(best.cost / static_cast<double>(quotes.size()));
  std::string warning;
  if (!best.converged)
    warning = text("the fit was still improving when it stopped, at rmse ", rmse);
  if (!(best.cost < square(kWorstFit) * fit.time_value_squares)) {
    warning = text("no model of this family comes near the prices: the rmse is ", rmse);
  }
  return {FittedModel(**chosen, values), values, rmse, warning.empty(), warning};
}

}  // namespace fartail
