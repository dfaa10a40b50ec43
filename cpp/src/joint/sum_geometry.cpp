#include "joint/sum_geometry.hpp"

#include <algorithm>
#include <cmath>

#include "covariance/covariance.hpp"
#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/cholesky.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

// Every score must fall along the line by this share of the fastest one's fall.
constexpr double kLeastFall = 0.1;

Vector times(const Matrix& matrix, const Vector& x) {
  Vector result(matrix.rows());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = kernels().dot(x.size(), matrix.row(i), x.data());
  return result;
}

double hazard(double t) { return truncated_mean({t, kInfinity, kInfinity}); }

}  // namespace

SumGeometry::SumGeometry(const TabulatedSum& sum)
    : sum_(sum), search_(sum), root_(Covariance(sum.corr).loadings()) {
  NearestPoint even =
      nearest_point(sum.corr, std::vector<Interval>(sum.size(), {1.0, kInfinity, kInfinity}));
  if (!even.feasible)
    reject("method 'auto' needs corr to allow every coordinate to fall; try 'plain'");
  even_pulls_ = std::move(even.multipliers);
  aim_along(even_pulls_);
}

void SumGeometry::aim_along(Vector pulls) {
  const std::size_t d = sum_.size();
  const Vector falls = times(sum_.corr, pulls);
  const auto [least, most] = std::minmax_element(falls.begin(), falls.end());
  kernels().add_scaled(d, std::max(kLeastFall * *most - *least, 0.0), even_pulls_.data(),
                       pulls.data());
  unit_ = times(root_, pulls);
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
  kernels().add_scaled(z.size(), -t, direction.data(), z.data());
  for (std::size_t f = 0; f < w.size(); ++f)
    kernels().add_scaled(z.size(), w[f], across.row(f), z.data());
  return z;
}

SumGeometry::Point SumGeometry::at(Vector w, double guess) {
  check_cancelled();
  const Vector origin = coordinates(w, 0.0);
  for (std::size_t i = 0; i < origin.size(); ++i) search_.origins.row(i)[0] = origin[i];
  search_.find_roots(1, direction, &guess);
  const double height = log_normal_tail(guess) - 0.5 * dot(w, w);
  return {std::move(w), guess, height};
}

SumGeometry::Slopes SumGeometry::slopes(const Point& point) const {
  const double radius = search_.radii[0];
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
  found.of_root = times(across, found.first);
  for (double& slope : found.of_root) slope /= found.along;
  return found;
}

Matrix SumGeometry::curvature(const Point& point, bool convex) const {
  const std::size_t d = sum_.size();
  const std::size_t r = across.rows();
  const Slopes at = slopes(point);
  const double pull = hazard(point.root);
  Matrix moves(d, r);  // of the coordinates, along the boundary
  Matrix weighted(d, r);
  for (std::size_t i = 0; i < d; ++i) {
    const double bend = std::clamp(pull * at.second[i] / at.along, convex ? 0.0 : -1e8, 1e8);
    for (std::size_t f = 0; f < r; ++f) {
      moves(i, f) = across(f, i) - direction[i] * at.of_root[f];
      weighted(i, f) = bend * moves(i, f);
    }
  }
  Matrix hessian(r, r);
  kernels().add_product(r, r, d, 1.0, {moves.data(), 1, r}, weighted.data(), r, hessian.data(), r);
  const double steepening = std::clamp(pull * (pull - point.root), 0.0, 1.0);
  for (std::size_t f = 0; f < r; ++f) {
    kernels().add_scaled(r, steepening * at.of_root[f], at.of_root.data(), hessian.row(f));
    hessian(f, f) += 1.0;
  }
  return hessian;
}

SumGeometry::Point SumGeometry::climb(Point start) {
  const std::size_t r = across.rows();
  for (int iteration = 0; iteration < 60; ++iteration) {
    Vector step = start.w;
    kernels().add_scaled(r, hazard(start.root), slopes(start).of_root.data(), step.data());
    Matrix hessian = curvature(start, true);
    if (cholesky_upper(r, hessian.data(), r) == r)
      cholesky_solve(r, hessian.data(), r, step.data());
    const double before = start.height;
    for (int halving = 0; halving < 25 && start.height == before; ++halving) {
      Vector w = start.w;
      kernels().add_scaled(r, -std::ldexp(1.0, -halving), step.data(), w.data());
      if (Point trial = at(std::move(w), start.root); trial.height > before)
        start = std::move(trial);
    }
    if (!(start.height > before + 1e-4)) break;
  }
  return start;
}

SumGeometry::Point SumGeometry::aim_at(const Point& point) {
  Vector normals = point.w;
  kernels().add_scaled(normals.size(), -point.root - dot(point.w, unit_), unit_.data(),
                       normals.data());
  Vector pulls = slopes(point).first;
  const double largest = kernels().largest(pulls.size(), pulls.data());
  for (double& pull : pulls) pull /= largest;
  aim_along(std::move(pulls));
  const double t = -dot(normals, unit_);
  kernels().add_scaled(normals.size(), t, unit_.data(), normals.data());
  return at(std::move(normals), t);
}

}  // namespace fartail::detail
