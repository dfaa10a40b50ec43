// Kernels that map or reduce arrays. Their contracts are in kernels.hpp.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector_math.hpp"

namespace fartail::detail {
namespace {

void exp_array(std::size_t n, const double* x, double shift, double* out) {
  over_lanes(n, [=](auto lanes) { lanes.set(out, vector_exp(lanes.of(x) + shift)); });
}

void log_array(std::size_t n, const double* x, double* out) {
  over_lanes(n, [=](auto lanes) { lanes.set(out, vector_log(lanes.of(x))); });
}

void log_sum_exp(std::size_t n, const double* rows, std::size_t stride, const double* shifts,
                 std::size_t count, double* out) {
  if (count == 1) {
    for (std::size_t i = 0; i < n; i += kLanes) store(out + i, load(rows + i) + shifts[0]);
    return;
  }
  over_lanes(n, [=](auto lanes) {
    auto peak = lanes.filled(-1e300);  // finite, so that a sum of zeros gives -inf and not NaN
    for (std::size_t r = 0; r < count; ++r)
      peak = max(peak, lanes.of(rows + r * stride) + shifts[r]);
    auto sum = lanes.filled(0.0);
    for (std::size_t r = 0; r < count; ++r)
      sum = sum + vector_exp(lanes.of(rows + r * stride) + shifts[r] - peak);
    lanes.set(out, peak + vector_log(sum));
  });
}

void step(std::size_t n, const double* previous, const double* clock, const double* normal,
          double shift, double slope, double scale, double* out) {
  over_lanes(n, [=](auto lanes) {
    const auto time = lanes.of(clock);
    auto move = fma(time, slope, shift);
    // Without a Brownian part the clock may be any process, negative values included.
    if (scale != 0.0) move = fma(quick_sqrt(time), lanes.of(normal) * scale, move);
    lanes.set(out, lanes.of(previous) + move);
  });
}

double largest(std::size_t n, const double* x) {
  Real peaks(-HUGE_VAL);
  std::size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) peaks = max(peaks, load(x + i));
  double peak = largest_of(peaks);
  for (; i < n; ++i) peak = x[i] > peak ? x[i] : peak;
  return peak;
}

/// The two-pass algorithm on shifted data (Chan, Golub and LeVeque 1983).
Summary summarise(std::size_t n, const double* x) {
  const std::size_t whole = n - n % kLanes;
  // Sums run over x - x[0], so that equal values have exactly their own mean and no spread.
  Real sums(0.0);
  Real lows(x[0]);
  Real highs(x[0]);
  for (std::size_t i = 0; i < whole; i += kLanes) {
    const Real value = load(x + i);
    sums = sums + (value - x[0]);
    lows = min(lows, value);
    highs = max(highs, value);
  }
  double sum = sum_of(sums);
  Summary summary{0.0, 0.0, -largest_of(-lows), largest_of(highs)};
  for (std::size_t i = whole; i < n; ++i) {
    sum += x[i] - x[0];
    if (x[i] < summary.lowest) summary.lowest = x[i];
    if (x[i] > summary.highest) summary.highest = x[i];
  }
  summary.mean = x[0] + sum / static_cast<double>(n);

  Real squares(0.0);
  for (std::size_t i = 0; i < whole; i += kLanes) {
    const Real deviation = load(x + i) - summary.mean;
    squares = fma(deviation, deviation, squares);
  }
  summary.squares = sum_of(squares);
  for (std::size_t i = whole; i < n; ++i) {
    summary.squares += (x[i] - summary.mean) * (x[i] - summary.mean);
  }
  return summary;
}

}  // namespace
}  // namespace fartail::detail
