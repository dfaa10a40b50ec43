// The standard normal law, in logs. The arithmetic is in the vector kernels.
#pragma once

#include <cstddef>

#include "simd/buffer.hpp"

namespace fartail::detail {

/// low < x < high. The width is kept apart, because high - low loses a narrow interval's digits.
struct Span {
  double low;
  double high;
  double width;

  /// The span of (x - centre) / scale, for a scale of either sign.
  Span standardised(double centre, double scale) const;
  Span intersected(const Span& other) const;
  double nearest_to(double x) const { return x < low ? low : (x > high ? high : x); }
  bool empty() const { return !(width > 0.0); }
};

/// Spans side by side, for the kernels.
class Spans {
 public:
  explicit Spans(std::size_t capacity) : rows_(3, capacity) {}

  /// An empty span is stored as one of width 0, whose log mass is -inf.
  void set(std::size_t i, const Span& span) {
    const bool empty = span.empty();
    low()[i] = empty ? 0.0 : span.low;
    high()[i] = empty ? 0.0 : span.high;
    width()[i] = empty ? 0.0 : span.width;
  }
  Span operator[](std::size_t i) const {
    return {rows_.row(0)[i], rows_.row(1)[i], rows_.row(2)[i]};
  }
  double* low() { return rows_.row(0); }
  double* high() { return rows_.row(1); }
  double* width() { return rows_.row(2); }
  IntervalArrays arrays() const { return {rows_.row(0), rows_.row(1), rows_.row(2)}; }

 private:
  Panel rows_;
};

/// log P(Z in span).
double normal_log_mass(const Span& span);

/// log P(Z > x).
double log_normal_tail(double x);

/// E[Z | Z in span].
double truncated_mean(const Span& span);

/// The x with P(Z < x) = p, for p in (0, 1).
double normal_quantile(double p);

}  // namespace fartail::detail
