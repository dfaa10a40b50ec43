// A model is a list of parameters and a way to make a Process from their values. Calibration,
// Greeks and the bindings know nothing else of it.
#pragma once

#include "fartail/calibration.hpp"
#include "laws/levy_process.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {

constexpr std::size_t kMostAssets = 5000;

/// That of an ordinary stock.
constexpr double kOrdinaryVolatility = 0.2;

struct Parameter {
  const char* name;
  /// The rule that its values must keep, and the sizes at which the formulas stay within a double.
  void (*require)(const char* name, const Values& values);
  Interval supported;
  /// The open range that calibration searches, and the value in each of its starts.
  Interval searched;
  Vector starts;
  bool is_per_asset = false;
};

/// The values in the list's order, and the correlation of the assets.
struct Arguments {
  double operator[](std::size_t parameter) const { return values[parameter][0]; }

  std::vector<Values> values;
  Covariance correlation = {};
};

/// Writes the derivative in each parameter of log E exp(z X) at time 1. Multiples of z may be left
/// out, since the martingale drift takes them back.
using CumulantGradient = std::function<void(Complex z, Complex* slopes)>;

/// Options of one maturity that are out of the money, by increasing log strike over the forward.
struct Strip {
  double maturity;
  Kind kind;
  Vector log_strikes = {};
};

struct Family {
  ModelFamily id;
  const char* name;
  /// The starts of calibration suit quotes of this implied volatility.
  std::vector<Parameter> (*parameters)(double volatility);
  std::shared_ptr<const Process> (*make)(const Arguments& arguments);
  /// Calibration needs one of these two, for one asset. A Lévy model gives its gradient. Any model
  /// may give a row of prices over their strikes, each within `negligible`, and then a row of their
  /// derivatives in each parameter; or nothing, where it cannot.
  CumulantGradient (*gradient)(const Vector& values) = nullptr;
  Matrix (*strip)(const Vector& values, const Strip& strip, double negligible) = nullptr;
  /// Optional: the values, from another parametrisation that is in common use.
  Vector (*convert)(const Vector& other) = nullptr;
};

/// Every model.
const std::vector<const Family*>& families();

/// What a public Model holds.
class ModelInstance {
 public:
  /// Checks the arguments. A value with several entries, or else `corr`, tells how many assets
  /// there are.
  ModelInstance(const Family& family, std::vector<Values> values, const Matrix& corr = {});

  /// The parameter of this name for each asset; empty if the model has none.
  Vector parameter(const std::string& name) const;
  /// The description of that parameter. It refuses a name that the model lacks.
  Parameter description(const std::string& name) const;
  /// The model with that parameter, of one asset if each has its own, higher by `change`.
  ModelInstance moved(const std::string& name, std::size_t asset, double change) const;
  /// The same for the correlation of two assets.
  ModelInstance moved_correlation(std::size_t first, std::size_t second, double change) const;

  std::shared_ptr<const Process> process;

 private:
  friend class fartail::Model;

  const Family* family_;
  std::vector<std::string> names_;
  Arguments arguments_;
};

/// A Brownian motion's volatility. Below `least` calibration's prices would get slow.
Parameter sigma_parameter(Vector starts, double least = 1e-4);

/// sigma, nu and theta, for a Brownian motion on a clock of mean 1 and variance nu.
std::vector<Parameter> clock_parameters(double volatility);

/// The gradient in those three.
CumulantGradient clock_gradient(std::shared_ptr<const Clock> clock, const Vector& values);

/// A process on a clock, with one `sigma` and `theta` or one for each asset.
LevyProcess on_clock(const std::shared_ptr<const Clock>& clock, const Values& sigma,
                     const Values& theta, const Covariance& correlation);

/// The process with the drift that makes each exp(X) a martingale. If there is none, the error says
/// that `rule` must hold.
std::shared_ptr<const Process> martingale(LevyProcess process, const char* rule);

/// For a public Model's constructor.
inline std::shared_ptr<const ModelInstance> instance(const Family& family,
                                                     std::vector<Values> values,
                                                     const Matrix& corr = {}) {
  const DefaultFloatingPoint environment;
  return std::make_shared<ModelInstance>(family, std::move(values), corr);
}

}  // namespace fartail::detail
