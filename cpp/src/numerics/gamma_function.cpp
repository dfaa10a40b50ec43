#include "numerics/gamma_function.hpp"

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// From here on, seven terms of Stirling's series are exact to rounding.
constexpr double kSeriesStart = 12.0;

double stirling(double x) { return (x - 0.5) * std::log(x) - x + kLogRootTwoPi; }

}  // namespace

double stirling_remainder(double x) {
  if (x < kSeriesStart) return log_gamma(x) - stirling(x);
  const double z = 1.0 / (x * x);
  const double tail = 1.0 / 1680 - z * (1.0 / 1188 - z * (691.0 / 360360 - z / 156));
  return (1.0 / 12 - z * (1.0 / 360 - z * (1.0 / 1260 - z * tail))) / x;
}

double log_gamma(double x) {
  return x < kSeriesStart ? std::log(std::tgamma(x)) : stirling(x) + stirling_remainder(x);
}

Polygamma polygamma(double x) {
  if (x < 2.0 * kSeriesStart) {
    const Polygamma next = polygamma(x + 1.0);
    return {next.first - 1.0 / x, next.second + 1.0 / (x * x)};
  }
  const double z = 1.0 / (x * x);
  return {std::log(x) - 0.5 / x - z * (1.0 / 12 - z * (1.0 / 120 - z / 252)),
          0.5 * z + (1.0 + z * (1.0 / 6 - z * (1.0 / 30 - z / 42))) / x};
}

double exp_remainder(double x) {
  if (std::abs(x) > 0.1) return std::expm1(x) - x;
  double sum = 0.0;
  for (int k = 11; k > 2; --k) sum = (1.0 + sum) * x / k;
  return 0.5 * x * x * (1.0 + sum);
}

}  // namespace fartail::detail
