// Least squares on prices, by Levenberg and Marquardt's method from each start of the model's list.
#include "numerics/least_squares.hpp"
#include "numerics/vector_algebra.hpp"
#include "pricing/quote_fit.hpp"
#include "pricing/smiles.hpp"

namespace fartail {
namespace detail {
namespace {

// A few steps from every start, and many from the best, and from the next unless it has ended.
constexpr int kTrialIterations = 15;
constexpr int kFinalIterations = 400;
// A fit that misses by more than the first share of the quotes' time values has failed, and one
// within the second is exact to the accuracy of the prices.
constexpr double kWorstFit = 0.25;
constexpr double kExactFit = 1e-10;
// Within this share no quote could tell a better fit, though parameters without effect still drift.
constexpr double kSettledFit = 1e-7;
// The bounds on the prices in the trials, whose true errors are about their squares, and at the
// end.
constexpr double kTrialTolerance = 1e-3;
constexpr double kFinalTolerance = 1e-9;
// Trials whose variables agree to this have found the same fit.
constexpr double kSameFit = 1e-2;
// A start on the edge of a parameter's range is moved in to this variable.
constexpr double kFarthestStart = 12.0;
// The starts suit the median volatility of the quotes whose time value lies within these shares of
// its bounds, kept within this range. With no such quote they suit an ordinary stock.
constexpr Interval kTellingTimeValues{1e-9, 0.99};
constexpr Interval kStartVolatilities{1e-3, 3.0};

/// The search moves a variable x that covers a parameter's open range as it runs over the line.
double parameter_at(const Interval& range, double x) {
  if (std::isinf(range.low)) return x;
  return range.low + (std::isinf(range.high) ? std::exp(x) : range.width / (1.0 + std::exp(-x)));
}

double parameter_slope(const Interval& range, double x) {
  if (std::isinf(range.low)) return 1.0;
  return std::isinf(range.high) ? std::exp(x) : range.width / square(2.0 * std::cosh(0.5 * x));
}

double variable_at(const Interval& range, double value) {
  if (std::isinf(range.low)) return value;
  const double above = std::isinf(range.high) ? 1.0 : range.high - value;
  if (!(value > range.low && above > 0.0)) return above > 0.0 ? -kFarthestStart : kFarthestStart;
  return std::log((value - range.low) / above);
}

double typical_volatility(const OptionRows& rows, Column prices, const Smiles& smiles) {
  Vector all(rows.size);
  implied_vols(rows, prices, all.data());
  Vector telling;
  for (std::size_t i = 0; i < rows.size; ++i) {
    // Noise may put a quote outside the bounds. It still counts in the fit.
    const double share = smiles.time_values[i] / smiles.lesser_legs[i];
    if (all[i] > 0.0 && share > kTellingTimeValues.low && share < kTellingTimeValues.high)
      telling.push_back(all[i]);
  }
  std::sort(telling.begin(), telling.end());
  return telling.empty() ? kOrdinaryVolatility
                         : kStartVolatilities.nearest_to(telling[telling.size() / 2]);
}

class Fit {
 public:
  Fit(const Family& family, const OptionRows& rows, Column prices, Column weights)
      : family_(family),
        smiles_(rows, prices),
        parameters_(family.parameters(typical_volatility(rows, prices, smiles_))) {
    for (std::size_t i = 0; i < rows.size; ++i) weights_.push_back(weights[i]);
    require_non_negative("weights", weights_);
    const double largest = kernels().largest(weights_.size(), weights_.data());
    std::size_t counted = 0;
    for (std::size_t i = 0; i < rows.size; ++i) {
      counted += weights_[i] > 0.0 && rows.maturity[i] > 0.0 ? 1 : 0;
      weights_[i] = weights_[i] > 0.0 && rows.maturity[i] > 0.0 ? weights_[i] / largest : 0.0;
      time_value_squares += square(weights_[i] * smiles_.time_values[i]);
    }
    if (counted < parameters_.size()) {
      reject("prices has ", counted, " quotes", counted < rows.size ? " that count" : "",
             ", too few for ", parameters_.size(), " parameters");
    }
  }

  Vector values_at(Vector point) const {
    for (std::size_t k = 0; k < point.size(); ++k)
      point[k] = parameter_at(parameters_[k].searched, point[k]);
    return point;
  }

  LeastSquares search(const Vector& start) const {
    std::vector<LeastSquares> trials;
    for (std::size_t s = 0; s < (start.empty() ? parameters_[0].starts.size() : 1); ++s) {
      Vector point;
      for (const Parameter& it : parameters_)
        point.push_back(
            variable_at(it.searched, start.empty() ? it.starts[s] : start.at(point.size())));
      trials.push_back(descend(point, kTrialIterations, kTrialTolerance));
      if (trials.back().cost <= square(square(kTrialTolerance)) * time_value_squares) break;
    }
    const auto cheaper = [](const LeastSquares& a, const LeastSquares& b) {
      return a.cost < b.cost;
    };
    std::stable_sort(trials.begin(), trials.end(), cheaper);
    LeastSquares best = descend(trials[0].point, kFinalIterations, kFinalTolerance);
    const bool has_rival = trials.size() > 1 && !trials[1].converged &&
                           distance_between(trials[1].point, best.point) > kSameFit;
    if (!has_rival || best.cost <= exact_cost()) return best;
    return std::min(best, descend(trials[1].point, kFinalIterations, kFinalTolerance), cheaper);
  }

  /// Without the weights.
  double rmse(const Vector& point) const {
    const Matrix errors = smiles_.errors(family_, values_at(point), kFinalTolerance);
    return std::sqrt(kernels().dot(errors.cols(), errors.row(0), errors.row(0)) / errors.cols());
  }

  double time_value_squares = 0.0;

 private:
  double exact_cost() const { return square(kExactFit) * time_value_squares; }

  LeastSquares descend(const Vector& start, int iterations, double tolerance) const {
    return least_squares([&](const Vector& point) { return residuals(point, tolerance); }, start,
                         iterations, exact_cost());
  }

  Matrix residuals(const Vector& point, double tolerance) const {
    Matrix rows = smiles_.errors(family_, values_at(point), tolerance);
    for (std::size_t k = 0; k < rows.rows(); ++k) {
      const double slope =
          k == 0 ? 1.0 : parameter_slope(parameters_[k - 1].searched, point[k - 1]);
      for (std::size_t i = 0; i < rows.cols(); ++i) rows(k, i) *= weights_[i] * slope;
    }
    return rows;
  }

  const Family& family_;
  Smiles smiles_;
  std::vector<Parameter> parameters_;
  Vector weights_;  // the largest is 1
};

struct FittedModel : Model {
  FittedModel(const Family& family, const Vector& values)
      : Model(instance(family, {values.begin(), values.end()})) {}
};

}  // namespace

Calibration calibrate(const Family& family, const OptionRows& rows, Column prices, Column weights,
                      const Vector& start) {
  const Fit fit(family, rows, prices, weights);
  const LeastSquares best = fit.search(start);
  if (!std::isfinite(best.cost))
    reject("prices are beyond every model that the search starts from");
  const Vector values = fit.values_at(best.point);
  const double rmse = fit.rmse(best.point);
  std::string warning;
  if (!best.converged && best.cost > square(kSettledFit) * fit.time_value_squares)
    warning = text("the fit was still improving when it stopped, at rmse ", rmse);
  if (!(best.cost < square(kWorstFit) * fit.time_value_squares)) {
    warning = text("no model of this family comes near the prices: the rmse is ", rmse);
  }
  return {FittedModel(family, values), values, rmse, warning.empty(), warning};
}

}  // namespace detail

Calibration calibrate(ModelFamily family, const std::vector<Quote>& quotes, const Market& market) {
  using namespace detail;
  const DefaultFloatingPoint environment;
  const auto chosen = std::find_if(families().begin(), families().end(),
                                   [family](const Family* it) { return it->id == family; });
  if (chosen == families().end()) reject("family is not a ModelFamily");
  const QuoteTable table(quotes, market);
  const double one = 1.0;
  return detail::calibrate(**chosen, FlatRows(table.rows(), market).rows, table.prices(),
                           {&one, 0});
}

}  // namespace fartail
