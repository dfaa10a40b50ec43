// The random part of a book's gain under simple returns: trend T + deviation sqrt(T) N.
#pragma once

#include "clocks/mixing.hpp"
#include "numerics/bounded.hpp"
#include "numerics/normal.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {

/// Each integral is over the log of the clock, and has a positive integrand.
struct SimpleReturn {
  SimpleReturn negated() const { return {mixing, -trend, deviation}; }
  /// Whether it takes one value only; and the least that it takes.
  bool is_sure() const {
    return deviation == 0.0 && (trend == 0.0 || mixing->log_density() == nullptr);
  }
  double lowest() const;

  /// The chance of y or less.
  Bounded cdf(double y) const;
  Bounded pdf(double y) const;
  /// With the chance p in (0, 1) below it, and q = 1 - p above.
  Bounded quantile(double p, double q) const;
  /// The mean of its distance below y, or of 0 above; infinite if that has no mean.
  Bounded shortfall(double y) const;
  bool has_shortfall() const;

  /// Given that it is y, or else y or less: the means of T, and of deviation sqrt(T) N. They may be
  /// infinite.
  struct Means {
    Bounded time;
    Bounded noise;
  };
  Means means_given(double y, bool equal) const;

  /// The normal that takes it to y at the clock exp(log_t).
  double score(double y, double log_t) const;
  /// The places, less the clock's origin, at which an integrand for y may change; the first two are
  /// the ends of its range.
  Vector landmarks(double y) const;

  std::shared_ptr<const Mixing> mixing;
  double trend;
  double deviation;

 private:
  /// The mean over the clock of the exponential of log_term(log T, score).
  Bounded mean_of(double y, const std::function<double(double, double)>& log_term) const;
  /// Whether E T^power is infinite.
  bool lacks_moment(double power) const;
};

}  // namespace fartail::detail
