// The tilt that minimises the largest weighted payoff (Genin 2018, chapter 3).
#include "laws/law.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {

LinearForm::LinearForm(Matrix shares) : coefficients_(std::move(shares)) {
  sum_from_the_end(coefficients_.data(), coefficients_.size(), coefficients_.cols());
}

Matrix LinearForm::tilt(double u) const {
  Matrix result = coefficients_;
  for (std::size_t t = 0; t < result.size(); ++t) result.data()[t] *= u;
  return result;
}

// Minimises the cumulant at u, less u log_strike, plus the log of the payoff's own largest ratio to
// exp(u Z). With v the distance of u from the pole, that is v log v - (1 + v) log(1 + v), or 0 for
// an indicator.
LinearForm::Optimum LinearForm::optimum(Kind kind, Shape shape, double log_strike) const {
  const bool vanilla = shape == Shape::vanilla;
  const double sign = sign_of(kind);
  const double pole = pole_of(kind, shape);
  const double most = width_beyond_pole(*this, kind, shape);
  const auto slope = [&](double v) {
    const Taylor here = at(pole + sign * v);
    return ValueAndSlope{sign * (here.slope - log_strike) - (vanilla ? std::log1p(1.0 / v) : 0.0),
                         here.curvature + (vanilla ? 1.0 / (v * (1.0 + v)) : 0.0)};
  };
  if (!vanilla && slope(0.0).value >= 0.0) return {0.0, 0.0};
  if (vanilla && most <= 0.0) return {domain.high, at(domain.high).value - log_strike};
  const double v = distance_from_pole(slope, most, 1e-13);  // to rounding: users see this tilt
  const double u = pole + sign * v;
  return {u,
          at(u).value - u * log_strike - (vanilla ? v * std::log1p(1.0 / v) + std::log1p(v) : 0.0)};
}

}  // namespace fartail::detail
