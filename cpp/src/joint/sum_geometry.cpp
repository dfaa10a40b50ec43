#include "joint/sum_geometry.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/nearest_point.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// Every score must fall along the line by this share of the fastest one's fall.
constexpr double kLeastFall = 0.1;

double hazard(double t) { return truncated_mean({t, kInfinity}); }

}  // namespace

SumGeometry::SumGeometry(const TabulatedSum& sum)
    : sum_(sum), line_(sum), root_(sum.covariance.loadings()) {
  NearestPoint even = nearest_point(sum.covariance.correlation(),
                                    std::vector<Interval>(sum.size(), {1.0, kInfinity}));
  if (!even.feasible)
    reject("method 'auto' needs corr to allow every coordinate to fall; try 'plain'");
  even_multipliers_ = std::move(even.multipliers);
  set_direction(even_multipliers_);
}

void SumGeometry::set_direction(Vector multipliers) {
  const std::size_t d = sum_.size();
  const Vector falls = sum_.covariance.times(multipliers);
  const auto [least, most] = std::minmax_element(falls.begin(), falls.end());
  add_scaled(std::max(kLeastFall * *most - *least, 0.0), even_multipliers_, multipliers);
  unit_ = matrix_times(root_, multipliers);
  const double length = std::sqrt(dot(unit_, unit_));
  direction.assign(d, 0.0);
  for (std::size_t f = 0; f < unit_.size(); ++f) {
    unit_[f] /= length;
    kernels().add_scaled(d, unit_[f], root_.row(f), direction.data());
  }
  across = root_;
  for (std::size_t f = 0; f < unit_.size(); ++f)
    kernels().add_scaled(d, -unit_[f], direction.data(), across.row(f));
}

Vector SumGeometry::coordinates(const Vector& w, double t) const {
  Vector z(sum_.size());
  add_scaled(-t, direction, z);
  for (std::size_t f = 0; f < w.size(); ++f)
    kernels().add_scaled(z.size(), w[f], across.row(f), z.data());
  return z;
}

SumGeometry::Point SumGeometry::at(Vector w, double guess) {
  check_cancelled();
  const Vector origin = coordinates(w, 0.0);
  for (std::size_t i = 0; i < origin.size(); ++i) line_.origins.row(i)[0] = origin[i];
  line_.find_roots(1, direction, &guess);
  const double height = log_normal_tail(guess) - 0.5 * dot(w, w);
  return {std::move(w), guess, height};
}

SumGeometry::Slopes SumGeometry::slopes(const Point& point) const {
  const double radius = line_.radii[0];
  const Vector z = coordinates(point.w, point.root);
  Slopes found{z, z, {}, 0.0};
  for (std::size_t i = 0; i < z.size(); ++i) {
    const double step = 1e-3 * std::min(radius + std::abs(z[i]), 1.0);
    double logs[3 + kPadding] = {(z[i] - step) / radius, z[i] / radius, (z[i] + step) / radius};
    sum_.log_terms(i, 3, logs);
    const double share = std::exp(std::min(logs[1], 0.0));
    const double slope = std::max(logs[2] - logs[0], 0.0) / (2.0 * step);
    found.first[i] = share * slope + 1e-100;
    found.second[i] = share * (square(slope) + (logs[0] - 2.0 * logs[1] + logs[2]) / square(step));
  }
  found.along = dot(found.first, direction);
  found.of_root = matrix_times(across, found.first);
  for (double& slope : found.of_root) slope /= found.along;
  return found;
}

Matrix SumGeometry::curvature(const Point& point, bool convex) const {
  const std::size_t d = sum_.size();
  const std::size_t r = across.rows();
  const Slopes at = slopes(point);
  const double rate = hazard(point.root);
  Matrix moves(d, r);  // of the coordinates, along the boundary
  Matrix weighted(d, r);
  for (std::size_t i = 0; i < d; ++i) {
    const double bend = std::clamp(rate * at.second[i] / at.along, convex ? 0.0 : -1e8, 1e8);
    for (std::size_t f = 0; f < r; ++f) {
      moves(i, f) = across(f, i) - direction[i] * at.of_root[f];
      weighted(i, f) = bend * moves(i, f);
    }
  }
  Matrix hessian(r, r);
  kernels().add_product(r, r, d, 1.0, {moves.data(), 1, r}, weighted.data(), r, hessian.data(), r);
  const double steepening = std::clamp(rate * (rate - point.root), 0.0, 1.0);
  for (std::size_t f = 0; f < r; ++f) {
    kernels().add_scaled(r, steepening * at.of_root[f], at.of_root.data(), hessian.row(f));
    hessian(f, f) += 1.0;
  }
  return hessian;
}

Vector SumGeometry::gradient(const Point& point) const {
  Vector rise = point.w;
  add_scaled(hazard(point.root), slopes(point).of_root, rise);
  for (double& entry : rise) entry = -entry;
  return rise;
}

SumGeometry::Point SumGeometry::climb(Point start) {
  for (int iteration = 0; iteration < 60; ++iteration) {  // a rough peak costs variance only
    Vector step = gradient(start);
    Matrix hessian = curvature(start, true);
    solve_positive_definite(hessian, step);  // or else the step is the gradient
    const double before = start.height;
    backtrack(start.w, step, 25, [&](Vector w) {
      if (Point trial = at(std::move(w), start.root); trial.height > before)
        start = std::move(trial);
      return start.height > before;
    });
    if (!(start.height > before + 1e-4)) break;  // about a hundredth of a deviation from the peak
  }
  return start;
}

SumGeometry::Point SumGeometry::turn_towards(const Point& point) {
  Vector normals = point.w;
  add_scaled(-point.root - dot(point.w, unit_), unit_, normals);
  Vector multipliers = slopes(point).first;
  const double largest = kernels().largest(multipliers.size(), multipliers.data());
  for (double& multiplier : multipliers) multiplier /= largest;
  set_direction(std::move(multipliers));
  const double t = -dot(normals, unit_);
  add_scaled(t, unit_, normals);
  return at(std::move(normals), t);
}

}  // namespace fartail::detail
