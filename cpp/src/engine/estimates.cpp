#include "engine/estimates.hpp"

#include "numerics/checks.hpp"
#include "numerics/student.hpp"

namespace fartail {

std::pair<double, double> Estimate::ci(double level) const {
  const detail::DefaultFloatingPoint environment;
  if (!(level > 0.0 && level < 1.0)) detail::reject("level must lie in (0, 1), got ", level);
  const double tail = (1.0 - level) / 2;
  const double half_width =
      std_error * (df < detail::kInfinity ? detail::Student(df).tail_quantile(std::log(tail))
                                          : -detail::normal_quantile(tail));
  return {value - half_width, value + half_width};
}

namespace detail {

Estimate estimate_from_logs(std::string method, double log_value, double log_error, double sign) {
  Estimate estimate;
  estimate.method = std::move(method);
  estimate.log_value = log_value;
  estimate.value = std::copysign(std::exp(log_value), sign);
  estimate.std_error = std::exp(log_error);
  estimate.rel_error = log_error == -kInfinity ? 0.0 : std::exp(log_error - log_value);
  return estimate;
}

Estimate estimate_within(std::string method, double log_value, double rel_error) {
  Estimate estimate =
      estimate_from_logs(std::move(method), log_value, log_value + std::log(rel_error));
  estimate.rel_error = rel_error;
  return estimate;
}

Estimate estimate_of(std::string method, const Bounded& bounded) {
  const double log_size = bounded.log_size();
  // Passing through the log rounds the value too.
  const double rounding = bounded.value == 0.0 || bounded.error == 0.0
                              ? 0.0
                              : 2.0 * kEpsilon * std::abs(bounded.value * log_size);
  const double log_error =
      std::isinf(bounded.error) ? kInfinity : bounded.log_unit + std::log(bounded.error + rounding);
  Estimate estimate = estimate_from_logs(std::move(method), log_size, log_error, bounded.value);
  if (!(bounded.error < kInfinity)) doubt(estimate, "the integral did not converge");
  return estimate;
}

Estimate without_value(const std::string& reason) {
  Estimate none = estimate_from_logs("none", kNaN, kNaN);
  none.std_error = none.rel_error = kInfinity;
  doubt(none, reason);
  return none;
}

Estimate restated(const Estimate& source, const Bounded& value) {
  Estimate result = estimate_of(source.method, value);
  result.n = source.n;
  result.df = source.df;
  result.converged = source.converged;
  result.warning = source.warning;
  return result;
}

void multiply(Estimate& product, const Estimate& factor) {
  // Standard errors add in squares, but bounds add up.
  const double rel_error = product.n + factor.n > 0
                               ? std::hypot(product.rel_error, factor.rel_error)
                               : product.rel_error + factor.rel_error;
  product.log_value += factor.log_value;
  product.value = std::exp(product.log_value);
  product.rel_error = rel_error;
  product.std_error =
      std::isinf(rel_error) ? rel_error : std::exp(product.log_value + std::log(rel_error));
  product.df = std::min(product.df, factor.df);
  if (product.n == 0) product.method = factor.method;
  product.n = std::max(product.n, factor.n);
  if (!factor.converged) doubt(product, factor.warning);
}

double variance_ratio(const Estimate& estimate, double log_second_moment) {
  const double log_plain_relative_variance =
      log_subtract(log_second_moment - 2.0 * estimate.log_value, 0.0);
  return std::exp(log_plain_relative_variance - std::log(static_cast<double>(estimate.n)) -
                  2.0 * std::log(estimate.rel_error));
}

Estimate as_probability(Estimate mean, bool is_plain) {
  if (mean.log_value > 0.0) {  // weights near 1 may average to just above it
    mean.log_value = 0.0;
    mean.value = 1.0;
  }
  mean.variance_ratio = is_plain ? 1.0 : variance_ratio(mean, mean.log_value);
  return mean;
}

void doubt(Estimate& estimate, const std::string& reason) {
  if (estimate.converged) estimate.warning = reason;
  estimate.converged = false;
}

std::string missed_tolerance(double rel_error, double rtol) {
  return text("the relative error is ", rel_error, ", above rtol = ", rtol);
}

}  // namespace detail
}  // namespace fartail
