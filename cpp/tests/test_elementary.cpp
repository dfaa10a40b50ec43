// The functions for working in logs, against long double arithmetic.
#include <algorithm>

#include "check.hpp"
#include "numerics/log_space.hpp"
#include "simd/buffer.hpp"

using namespace fartail::detail;

namespace {

using Wide = long double;

Wide log_rest(Wide x) { return x > -1 ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x)); }

/// The worst error over both signs and many sizes, relative to the truth or to `floor`.
double worst(Elementary function, Wide (*truth)(Wide), double low, double high, double floor) {
  double found = 0.0;
  for (int step = -4000; step <= 4000; ++step) {
    Buffer x(kLanes);
    const double point = x[0] = std::sinh(step * 0.0076) * 1e-10;
    if (!(point > low && point < high)) continue;
    kernels().elementary(function, 1, x.data(), x.data());
    const Wide exact = truth(point);
    const auto error = static_cast<double>(std::abs(x[0] - exact) / (std::abs(exact) + floor));
    if (!(error <= found)) found = error;
  }
  return found;
}

}  // namespace

TEST(elementary_functions_have_relative_accuracy) {
  const struct {
    Elementary function;
    Wide (*truth)(Wide);
    double low, high, floor;
  } cases[] = {
      {Elementary::exp, [](Wide x) { return std::exp(x); }, -745, 709, 1e-307},
      {Elementary::expm1, [](Wide x) { return std::expm1(x); }, -800, 709, 1e-300},
      {Elementary::log1p, [](Wide x) { return std::log1p(x); }, -1, 800, 1e-300},
      {Elementary::log_rest, log_rest, -700, 0, 0},
      {Elementary::softplus, [](Wide x) { return std::log1p(std::exp(x)); }, -700, 800, 0},
      {Elementary::log_log1p, [](Wide x) { return std::log(std::log1p(std::exp(x))); }, -800, 800,
       1},
      {Elementary::log_expm1, [](Wide x) { return std::exp(x) + log_rest(-std::exp(x)); }, -800,
       700, 1},
      {Elementary::log_hazard, [](Wide x) { return std::log(-log_rest(x)); }, -800, 0, 1},
      {Elementary::log_chance, [](Wide x) { return log_rest(-std::exp(x)); }, -800, 1, 0},
      {Elementary::log_normal_cdf,
       [](Wide x) { return std::log(std::erfc(-x / std::sqrt(2.0L)) / 2); }, -37, 2, 0},
  };
  for (const auto& it : cases)
    CHECK_NEAR(worst(it.function, it.truth, it.low, it.high, it.floor), 0.0, 2e-15);
}

TEST(elementary_functions_pass_nan_through) {
  for (int function = 0; function <= static_cast<int>(Elementary::normal_depth); ++function) {
    Buffer x(kLanes);
    x[0] = kNaN;
    kernels().elementary(static_cast<Elementary>(function), 1, x.data(), x.data());
    CHECK(std::isnan(x[0]));
  }
}
