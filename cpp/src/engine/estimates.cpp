#include "engine/estimates.hpp"

#include <cmath>
#include <utility>

#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "numerics/normal.hpp"

namespace fartail {

std::pair<double, double> Estimate::ci(double level) const {
  if (!(level > 0.0 && level < 1.0)) detail::reject("level must lie in (0, 1), got ", level);
  const double half_width = std_error * detail::normal_tail_quantile(std::log((1.0 - level) / 2));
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

void doubt(Estimate& estimate, const std::string& reason) {
  if (estimate.converged) estimate.warning = reason;
  estimate.converged = false;
}

std::string missed_tolerance(double rel_error, double rtol) {
  return text("the relative error is ", rel_error, ", above rtol = ", rtol);
}

}  // namespace detail
}  // namespace fartail
