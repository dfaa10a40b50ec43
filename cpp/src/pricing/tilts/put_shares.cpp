// The put's tilt is psi_k = -(q_k + ... + q_m), where q > 0, of total Q, minimises the convex
//
//   J(q) = -(1 + Q) log(1 + Q) + sum q log(q K / a) + sum_k dt_k G(psi_k),
//
// a being the terms of the sum. K exp(J) bounds the weighted payoff. Any q at which J is finite
// gives an unbiased estimator, so a search that ends early costs variance only.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "numerics/log_space.hpp"
#include "numerics/relative_newton.hpp"
#include "pricing/tilts/linear_form.hpp"
#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {
namespace {

/// Replaces each row of `d` entries by the sum of the rows from it to the last.
void sum_from_the_end(Vector& rows, std::size_t d) {
  for (std::size_t t = rows.size() - d; t-- > 0;) rows[t] += rows[t + d];
}

/// J and its derivatives at one q. `barrier` weighs a log barrier at the edge of each step's
/// domain.
class DualPoint {
 public:
  DualPoint(const ExponentialSum& sum, Vector point, double barrier)
      : q(std::move(point)), psi(q), sum_(&sum), velocity_(q.size()) {
    const Process& process = sum.process;
    const std::size_t d = process.assets();
    for (double& entry : psi) entry = -entry;
    sum_from_the_end(psi, d);
    process.covariance().times(sum.grid.steps(), psi.data(), velocity_.data());
    for (std::size_t i = 0; i < d; ++i) total_ -= psi[i];
    value = -(1.0 + total_) * std::log1p(total_);
    magnitude = std::abs(value);
    for (std::size_t k = 0; k < sum.grid.steps(); ++k) add_step(k, barrier);

    gradient.assign(q.size(), 0.0);
    Vector path(d, 0.0);
    const double log_scale = sum.log_strike - std::log1p(total_);
    for (std::size_t t = 0; t < q.size(); ++t) {
      const std::size_t k = t / d;
      path[t % d] += sum.grid.lengths[k] * process.drift()[t % d] + clock_[k].slope * velocity_[t];
      if (q[t] == 0.0) continue;
      const double log_ratio = std::log(q[t]) - sum.log_terms.data()[t];
      value += q[t] * (log_ratio + sum.log_strike);
      magnitude += q[t] * (std::abs(log_ratio) + std::abs(sum.log_strike));
      gradient[t] = log_ratio + log_scale - path[t % d];
    }
  }

  /// The Hessian times the change q y, for a relative change y. It never divides by q.
  void curve(const Vector& y, Vector& later, Vector& out) const {
    const std::size_t d = sum_->process.assets();
    for (std::size_t t = 0; t < q.size(); ++t) later[t] = q[t] * y[t];
    sum_from_the_end(later, d);
    sum_->process.covariance().times(clock_.size(), later.data(), out.data());
    double change = 0.0;
    for (std::size_t i = 0; i < d; ++i) change += later[i] / (1.0 + total_);
    for (std::size_t k = 0; k < clock_.size(); ++k) {
      double along = 0.0;
      for (std::size_t t = k * d; t < (k + 1) * d; ++t) along += velocity_[t] * later[t];
      for (std::size_t t = k * d; t < (k + 1) * d; ++t) {
        out[t] = clock_[k].slope * out[t] + clock_[k].curvature * along * velocity_[t] +
                 (k > 0 ? out[t - d] : -change);
      }
    }
    for (std::size_t t = 0; t < q.size(); ++t) out[t] += y[t];
  }

  Vector q;
  Vector psi;
  Vector gradient;
  double value;      // infinite outside the domain
  double magnitude;  // of the terms of `value`, which sets its rounding error

 private:
  void add_step(std::size_t k, double barrier) {
    const Process& process = sum_->process;
    const std::size_t d = process.assets();
    const double dt = sum_->grid.lengths[k];
    const Direction direction = process.along(&psi[k * d], &velocity_[k * d]);
    const double s = direction.clock_tilt(1.0);
    const Taylor kappa = process.clock().cumulant(s);
    Taylor step{dt * kappa.value, dt * kappa.slope, dt * kappa.curvature};
    const Interval domain = process.clock().domain();
    for (const double edge : {domain.low, domain.high}) {
      if (std::isinf(edge)) continue;
      // The margin keeps the tilt admissible under any other rounding of s.
      if (!(s / edge < 1.0 - 1e-13)) step.value = kInfinity;
      if (barrier == 0.0 || std::isinf(step.value)) continue;
      step.value -= barrier * std::log1p(-s / edge);
      step.slope += barrier / (edge - s);
      step.curvature += barrier / square(edge - s);
    }
    value += dt * direction.drift + step.value;
    magnitude += std::abs(dt * direction.drift) + std::abs(step.value);
    clock_.push_back(step);
    for (std::size_t i = 0; i < d; ++i) velocity_[k * d + i] += process.theta()[i];
  }

  const ExponentialSum* sum_;
  Vector velocity_;            // theta + Sigma psi_k
  std::vector<Taylor> clock_;  // dt_k kappa at s(psi_k), barrier included
  double total_ = 0.0;
};

/// Damped Newton. Says whether it reached the minimum.
bool minimise(const ExponentialSum& sum, double barrier, int iterations, DualPoint& at) {
  for (int iteration = 0; iteration < iterations; ++iteration) {
    Vector scratch(at.q.size());
    const Vector step = relative_newton_step(
        at.q, at.gradient, [&](const Vector& y, Vector& out) { at.curve(y, scratch, out); });
    const double decrement = -weighted_dot(at.q, at.gradient, step);
    const double rounding = 16.0 * kEpsilon * at.magnitude;
    for (double length = 1.0;; length *= 0.5) {
      if (length < 1e-12) return false;
      DualPoint trial(sum, moved_relatively(at.q, step, length), barrier);
      if (trial.value <= at.value - 1e-4 * length * decrement + rounding) {
        at = std::move(trial);
        // Next to the edge the decrement is tiny even far from the minimum along it.
        if (length == 1.0 && decrement <= std::max(1e4 * rounding, 1e-3 * barrier)) return true;
        break;
      }
    }
  }
  return false;
}

}  // namespace

Matrix put_shares(const ExponentialSum& sum) {
  Matrix shares = sum.forward_shares();
  const LinearForm form(sum.process, sum.grid, shares);
  const double u = form.optimum(Kind::put, Shape::vanilla, sum.proxy_log_strike(shares)).u;
  Vector start(shares.data(), shares.data() + shares.size());
  for (double& share : start) share *= -0.9 * u;
  DualPoint best(sum, start, 0.0);
  const bool has_edge = std::isfinite(form.domain().low);
  if (!minimise(sum, 0.0, has_edge ? 25 : 100, best) && has_edge) {
    // Short steps hardly repel the tilt from the edge, and Newton's method then creeps along it.
    // A barrier that fades keeps it clear.
    for (int stage = 0; stage <= 10; ++stage) {
      const double barrier = std::pow(0.1, stage);
      DualPoint at(sum, start, barrier);
      minimise(sum, barrier, 50, at);
      start = at.q;
    }
    DualPoint polished(sum, start, 0.0);
    minimise(sum, 0.0, 10, polished);
    if (polished.value < best.value) best = std::move(polished);
  }
  const double total = std::accumulate(best.q.begin(), best.q.end(), 0.0);
  for (std::size_t t = 0; t < shares.size() && total > 0.0; ++t)
    shares.data()[t] = best.q[t] / total;
  return shares;
}

}  // namespace fartail::detail
