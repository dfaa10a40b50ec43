#include "models/family.hpp"

namespace fartail::detail {

ModelInstance::ModelInstance(const Family& family, std::vector<Values> values, const Matrix& corr)
    : family_(&family), arguments_{std::move(values)} {
  std::size_t d = 1;
  for (const Parameter& parameter : family.parameters(1.0)) {
    const Values& given = arguments_.values.at(names_.size());
    if (given.empty()) reject(parameter.name, " must hold at least one value");
    parameter.require(parameter.name, given);
    require_within(parameter.name, given, parameter.supported.low, parameter.supported.high);
    names_.emplace_back(parameter.name);
    if (d == 1) d = given.size();
  }
  if (d == 1 && !corr.empty()) d = corr.rows();
  if (d > kMostAssets) reject("a model has at most ", kMostAssets, " assets, got ", d);
  if (!corr.empty() && (corr.rows() != d || corr.cols() != d)) {
    reject("corr must be ", d, " by ", d, " for ", d, " assets, got ", corr.rows(), " by ",
           corr.cols());
  }
  Matrix checked = checked_correlation("corr", corr);
  const std::size_t zeros = std::count(checked.data(), checked.data() + checked.size(), 0.0);
  if (zeros + d == checked.size()) checked = Matrix();
  arguments_.correlation = Covariance(std::move(checked), Vector(d, 1.0));
  process = family.make(arguments_);
}

Vector ModelInstance::parameter(const std::string& name) const {
  const std::size_t k = std::find(names_.begin(), names_.end(), name) - names_.begin();
  return k == names_.size()
             ? Vector()
             : one_each(name.c_str(), arguments_.values[k], process->assets(), "assets");
}

Parameter ModelInstance::description(const std::string& name) const {
  for (const Parameter& parameter : family_->parameters(kOrdinaryVolatility)) {
    if (name == parameter.name) return parameter;
  }
  reject("name must be one of parameter_names(), got '", name, "'");
}

ModelInstance ModelInstance::moved(const std::string& name, std::size_t asset,
                                   double change) const {
  const Parameter rules = description(name);
  ModelInstance result = *this;
  Values& stored =
      result.arguments_.values[std::find(names_.begin(), names_.end(), name) - names_.begin()];
  Vector values = rules.is_per_asset ? parameter(name) : stored.vector();
  values.at(asset) += change;
  rules.require(rules.name, stored = values);
  require_within(rules.name, stored, rules.supported.low, rules.supported.high);
  result.process = family_->make(result.arguments_);
  return result;
}

ModelInstance ModelInstance::moved_correlation(std::size_t first, std::size_t second,
                                               double change) const {
  Matrix corr = arguments_.correlation.dense_correlation();
  corr(first, second) = corr(second, first) += change;
  return {*family_, arguments_.values, corr};
}

Parameter sigma_parameter(Vector starts, double least) {
  return {"sigma", require_positive, {1e-10, 1e4}, {least, kInfinity}, std::move(starts), true};
}

// The starts: a mild smile, a strong skew, a reverse skew, and jumps that carry the variance.
std::vector<Parameter> clock_parameters(double v) {
  return {sigma_parameter({v, 0.8 * v, v, 0.5 * v}),
          {"nu", require_positive, {1e-16, 1e8}, {0.0, kInfinity}, {0.2, 1.0, 0.03, 0.1}},
          {"theta",
           require_finite,
           {-1e8, 1e8},
           {-kInfinity, kInfinity},
           {-0.1, -v, 0.1, -2.0 * v},
           true}};
}

// The clock's cumulant is a function of nu s over nu, which gives its derivative in nu.
CumulantGradient clock_gradient(std::shared_ptr<const Clock> clock, const Vector& values) {
  return [clock = std::move(clock), sigma = values[0], nu = values[1], theta = values[2]](
             Complex z, Complex* slopes) {
    const Complex s = z * (theta + 0.5 * square(sigma) * z);
    const Complex pace = clock->slope(s);
    slopes[0] = sigma * z * z * pace;
    slopes[1] = (s * pace - clock->at(s)) / nu;
    slopes[2] = z * pace;
  };
}

LevyProcess on_clock(const std::shared_ptr<const Clock>& clock, const Values& sigma,
                     const Values& theta, const Covariance& correlation) {
  return {clock, one_each("theta", theta, correlation.size(), "assets"),
          correlation.with_deviations(one_each("sigma", sigma, correlation.size(), "assets"))};
}

std::shared_ptr<const Process> martingale(LevyProcess process, const char* rule) {
  for (std::size_t i = 0; i < process.assets(); ++i) {
    process.drift[i] = -process.driver->at(process.along_asset(i).driver_tilt(1.0)).value;
    if (std::isfinite(process.drift[i])) continue;
    reject("the model has no martingale drift, because exp(X) has no finite mean",
           process.assets() > 1 ? text(" for asset ", i) : "", ": it needs ", rule);
  }
  return std::make_shared<LevyProcess>(std::move(process));
}

}  // namespace fartail::detail
