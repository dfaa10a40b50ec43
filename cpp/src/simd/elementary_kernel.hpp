// Functions for working in logs, with relative accuracy. Their contracts are in kernels.hpp.
#pragma once

#include "simd/normal_kernels.hpp"
#include "simd/vector_math.hpp"

namespace fartail::detail {
namespace {

// Below this, exp(x) < 2^-53 is lost against 1.
constexpr double kNegligible = -37.0;

// 0.34, here and in log_rest, is just inside the range of expm1_of_small.
FARTAIL_FORMULA Real vector_expm1(const Real& x) {
  return select(abs(x) < 0.34, expm1_of_small(x), vector_exp(x) - 1.0);
}

/// The second term restores what 1 + x rounded away, to first order.
FARTAIL_FORMULA Real vector_log1p(const Real& x) {
  const Real sum = x + 1.0;
  return vector_log(sum) + select(abs(x) < 1.0, (x - (sum - 1.0)) / sum, 0.0);
}

/// log(1 - exp(x)), in the two branches of Mächler's (2012) log1mexp.
FARTAIL_FORMULA Real log_rest(const Real& x) {
  const Mask near_one = -0.34 < x;
  const Real part = vector_exp(x);
  const Real rest = select(near_one, -expm1_of_small(min(x, 0.0)), 1.0 - part);
  return vector_log(rest) + select(near_one, 0.0, ((1.0 - rest) - part) / rest);
}

FARTAIL_FORMULA Real softplus(const Real& x) {
  return max(x, 0.0) + vector_log1p(vector_exp(-abs(x)));
}

/// Near where vector_exp gives 0, this takes exp(x + 64) exp(-64), which underflows gradually.
FARTAIL_INLINE Real exp_with_subnormals(const Real& x) {
  const Mask tiny = x < -700.0;
  if (!any(tiny)) return vector_exp(x);
  return vector_exp(select(tiny, x + 64.0, x)) * select(tiny, 1.603810890548638e-28, 1.0);
}

FARTAIL_INLINE Real log_normal_cdf(const Real& x) {
  const Real log_tail = vector_log(scaled_tail(abs(x))) - 0.5 * x * x;
  return select(x < 0.0, log_tail, log_rest(log_tail));
}

template <class Function>
void apply(std::size_t n, const double* in, double* out, Function function) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Real x = load(in + i);
    store(out + i, select(x == x, function(x), x));  // NOLINT(misc-redundant-expression): NaN stays
  }
}

/// For a function that tends to its argument as that falls.
template <class Function>
void apply_above_negligible(std::size_t n, const double* in, double* out, Function function) {
  apply(n, in, out, [function](const Real& x) {
    return select(x < kNegligible, x, function(max(x, kNegligible)));
  });
}

void elementary(Elementary function, std::size_t n, const double* in, double* out) {
  switch (function) {
    case Elementary::exp:
      return apply(n, in, out, [](const Real& x) { return exp_with_subnormals(x); });
    case Elementary::log:
      return apply(n, in, out, [](const Real& x) { return vector_log(x); });
    case Elementary::expm1:
      return apply(n, in, out, [](const Real& x) { return vector_expm1(x); });
    case Elementary::log1p:
      return apply(n, in, out, [](const Real& x) { return vector_log1p(x); });
    case Elementary::log_rest:
      return apply(n, in, out, [](const Real& x) { return log_rest(x); });
    case Elementary::softplus:
      return apply(n, in, out, [](const Real& x) { return softplus(x); });
    case Elementary::log_log1p:
      return apply_above_negligible(n, in, out,
                                    [](const Real& x) { return vector_log(softplus(x)); });
    case Elementary::log_expm1:
      return apply_above_negligible(n, in, out, [](const Real& x) {
        const Real size = vector_exp(x);
        return size + log_rest(-size);
      });
    case Elementary::log_hazard:
      return apply_above_negligible(n, in, out,
                                    [](const Real& x) { return vector_log(-log_rest(x)); });
    case Elementary::log_chance:
      return apply_above_negligible(n, in, out,
                                    [](const Real& x) { return log_rest(-vector_exp(x)); });
    case Elementary::log_normal_cdf:
      return apply(n, in, out, [](const Real& x) { return log_normal_cdf(x); });
    case Elementary::normal_depth:
      return apply(n, in, out, [](const Real& x) {  // the floor keeps -2 x finite
        return select(x == -HUGE_VAL, HUGE_VAL, tail_quantile(max(x, -8e307)));
      });
  }
}

}  // namespace
}  // namespace fartail::detail
