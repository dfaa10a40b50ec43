#include "pricing/tilts/linear_form.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/roots.hpp"

namespace fartail::detail {
namespace {

// A tilt stays this share inside the domain, so that rounding cannot carry it over the edge.
constexpr double kEdgeMargin = 1e-11;

}  // namespace

LinearForm::LinearForm(const Process& process, const TimeGrid& grid, const Matrix& shares)
    : process_(process),
      grid_(grid),
      coefficients_(shares),
      spreads_(shares.rows(), shares.cols()),
      domain_{-kInfinity, kInfinity} {
  const std::size_t steps = grid.steps();
  for (std::size_t k = steps - 1; k-- > 0;) {
    for (std::size_t i = 0; i < shares.cols(); ++i) coefficients_(k, i) += coefficients_(k + 1, i);
  }
  process.covariance().times(steps, coefficients_.data(), spreads_.data());
  directions_.reserve(steps);
  for (std::size_t k = 0; k < steps; ++k) {
    directions_.push_back(process.along(coefficients_.row(k), spreads_.row(k)));
    const Interval allowed = process.domain(directions_.back());
    domain_.low = std::max(domain_.low, allowed.low * (1.0 - kEdgeMargin));
    domain_.high = std::min(domain_.high, allowed.high * (1.0 - kEdgeMargin));
  }
}

Taylor LinearForm::cumulant(double u) const {
  Taylor total{0.0, 0.0, 0.0};
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    const Taylor step = process_.cumulant(directions_[k], u);
    total.value += grid_.lengths[k] * step.value;
    total.slope += grid_.lengths[k] * step.slope;
    total.curvature += grid_.lengths[k] * step.curvature;
  }
  return total;
}

// Minimises cumulant(u) - u log_strike + (u - 1) log|u - 1| - u log|u|. With v = -u for a put and
// v = u - 1 for a call, the last two terms are v log v - (1 + v) log(1 + v) in both cases.
LinearForm::Optimum LinearForm::optimum(Kind kind, Shape shape, double log_strike) const {
  if (shape == Shape::digital) return digital_optimum(kind, log_strike);
  const double sign = sign_of(kind);
  const double base = kind == Kind::put ? 0.0 : 1.0;
  const double most = kind == Kind::put ? -domain_.low : domain_.high - 1.0;
  if (most <= 0.0) return {domain_.high, cumulant(domain_.high).value - log_strike};
  const auto slope = [&](double v) {
    const Taylor at = cumulant(base + sign * v);
    return ValueAndSlope{sign * (at.slope - log_strike) - std::log1p(1.0 / v),
                         at.curvature + 1.0 / (v * (1.0 + v))};
  };
  // The far end keeps the search finite where the payoff is out of reach.
  const double v =
      increasing_root(slope, 0.0, std::min(most, 1e40), std::min(2.0, 0.5 * most), 1e-13);
  const double u = base + sign * v;
  return {u, cumulant(u).value - u * log_strike - v * std::log1p(1.0 / v) - std::log1p(v)};
}

LinearForm::Optimum LinearForm::digital_optimum(Kind kind, double log_strike) const {
  const double sign = sign_of(kind);
  const auto slope = [&](double v) {
    const Taylor at = cumulant(sign * v);
    return ValueAndSlope{sign * (at.slope - log_strike), at.curvature};
  };
  if (slope(0.0).value >= 0.0) return {0.0, 0.0};
  const double most = std::min(kind == Kind::put ? -domain_.low : domain_.high, 1e40);
  const double u = sign * increasing_root(slope, 0.0, most, std::min(2.0, 0.5 * most), 1e-13);
  return {u, cumulant(u).value - u * log_strike};
}

Transform LinearForm::transform() const {
  double drift = 0.0;
  for (std::size_t k = 0; k < directions_.size(); ++k)
    drift += grid_.lengths[k] * directions_[k].drift;
  const auto complex = [this](Complex z) {
    Complex total = 0.0;
    for (std::size_t k = 0; k < directions_.size(); ++k)
      total += grid_.lengths[k] * process_.cumulant(directions_[k], z);
    return total;
  };
  return {[this](double u) { return cumulant(u); }, complex, domain_, drift,
          process_.clock().allows_bent_contour()};
}

Complex LinearForm::sigma_derivative(std::size_t asset, Complex z) const {
  const Direction unit = process_.along_asset(asset);
  const auto pace = [&](Complex u) { return process_.clock().slope(unit.clock_tilt(u)); };
  const Complex drift_pace = pace(1.0);
  Complex total = 0.0;
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    const Complex u = z * coefficients_(k, asset);
    total += grid_.lengths[k] * u * (u * pace(u) - drift_pace);
  }
  return process_.named_sigma(asset) * total;
}

Matrix LinearForm::tilt(double u) const {
  Matrix result = coefficients_;
  for (std::size_t t = 0; t < result.size(); ++t) result.data()[t] *= u;
  return result;
}

Matrix LinearForm::mean_path(double u) const {
  Matrix path(coefficients_.rows(), coefficients_.cols());
  for (std::size_t k = 0; k < path.rows(); ++k) {
    const double pace = process_.clock().cumulant(directions_[k].clock_tilt(u)).slope;
    for (std::size_t i = 0; i < path.cols(); ++i) {
      const double velocity =
          process_.drift()[i] + pace * (process_.theta()[i] + u * spreads_(k, i));
      path(k, i) = (k > 0 ? path(k - 1, i) : 0.0) + grid_.lengths[k] * velocity;
    }
  }
  return path;
}

}  // namespace fartail::detail
