// The put's tilt is psi_k = -(q_k + ... + q_m), where q > 0, of total Q, minimises the convex
//
//   J(q) = -(b + Q) log(b + Q) + sum q log(q K / a) + sum_k dt_k G(psi_k),
//
// a being the terms of the sum (Genin 2018, chapter 3). exp(J) bounds the weighted payoff: that of
// the vanilla put over K with b = 1, and of the indicator with b = 0 (Chernoff's bound). Any q at
// which J is finite gives an unbiased estimator, so a search that ends early costs variance only.
#include <numeric>

#include "laws/levy_process.hpp"
#include "numerics/relative_newton.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// The driver's tilt stays this share inside its domain, to be admissible under any other rounding.
constexpr double kDomainMargin = 1e-13;
// A step must gain this share of what its slope promises (Armijo 1966), before it is this short.
constexpr double kLeastGain = 1e-4;
constexpr double kShortestStep = 1e-12;
// After a full step with a decrement this close to rounding, Newton's method has converged.
constexpr double kRoundingsLeft = 1e4;
// A tiny q hardly counts in the decrement, but with a gradient below this it has yet to grow.
constexpr double kStillGrowing = -0.5;
constexpr int kMostNewtonSteps = 100;

/// J and its derivatives at one q. `penalty` weighs the log of each step's distance from the edge
/// of the domain, as in an interior-point method.
class DualPoint {
 public:
  DualPoint(const SignedSum& sum, Shape shape, Vector point, double penalty)
      : q(std::move(point)),
        gradient(q.size()),
        sum_(&sum),
        process_(sum.law->steps()),
        shape_(shape),
        penalty_(penalty),
        velocity_(q.size()) {
    const std::size_t d = process_->assets();
    const Vector& dt = sum.law->grid.lengths;
    Vector psi = q;
    for (double& entry : psi) entry = -entry;
    sum_from_the_end(psi.data(), q.size(), d);
    process_->covariance.times(dt.size(), psi.data(), velocity_.data());
    const double total = -std::accumulate(psi.data(), psi.data() + d, 0.0);
    const double log_total = shape == Shape::vanilla ? std::log1p(total) : std::log(total);
    total_ = shape == Shape::vanilla ? 1.0 + total : total;
    value = -total_ * log_total;
    magnitude_ = std::abs(value);
    Vector path(d, 0.0);
    for (std::size_t k = 0; k < dt.size(); ++k) {
      add_step(dt[k], process_->along(&psi[k * d], &velocity_[k * d]));
      for (std::size_t i = 0, t = k * d; i < d; ++i, ++t) {
        velocity_[t] += process_->theta[i];
        path[i] += dt[k] * process_->drift[i] + steps_[k].slope * velocity_[t];
        if (q[t] == 0.0) continue;
        const double log_ratio = std::log(q[t]) - sum.log_terms(k, i);
        value += q[t] * (log_ratio + sum.log_strike);
        magnitude_ += q[t] * (std::abs(log_ratio) + std::abs(sum.log_strike));
        gradient[t] = log_ratio + (sum.log_strike - log_total) - path[i];
      }
    }
  }

  /// Damped Newton. Says whether it reached the minimum.
  bool minimise(int iterations, double accuracy = 0.0) {
    Vector scratch(q.size());
    for (int iteration = 0; iteration < iterations; ++iteration) {
      const Vector step = relative_newton_step(
          q, gradient, [&](const Vector& y, Vector& out) { curve(y, scratch, out); });
      const double decrement = -weighted_dot(q, gradient, step);
      const double rounding = 16.0 * kEpsilon * magnitude_;
      const bool is_last = decrement <= std::max(kRoundingsLeft * rounding, accuracy) &&
                           *std::min_element(gradient.begin(), gradient.end()) >= kStillGrowing;
      for (double length = 1.0;; length *= 0.5) {
        if (length < kShortestStep) return false;
        DualPoint trial(*sum_, shape_, moved_relatively(q, step, length), penalty_);
        if (!(trial.value <= value - kLeastGain * length * decrement + rounding)) continue;
        *this = std::move(trial);
        // Next to the edge the decrement is tiny even far from the minimum along it.
        if (length == 1.0 && is_last) return true;
        break;
      }
    }
    return false;
  }

  Vector q;
  Vector gradient;
  double value;  // infinite outside the domain

 private:
  void add_step(double dt, const Direction& direction) {
    const double s = direction.driver_tilt(1.0);
    const Taylor kappa = process_->driver->at(s);
    Taylor step{dt * kappa.value, dt * kappa.slope, dt * kappa.curvature};
    for (const double edge : {process_->driver->domain.low, process_->driver->domain.high}) {
      if (std::isinf(edge)) continue;
      if (!(s / edge < 1.0 - kDomainMargin)) step.value = kInfinity;
      if (penalty_ == 0.0 || std::isinf(step.value)) continue;
      step.value -= penalty_ * std::log1p(-s / edge);
      step.slope += penalty_ / (edge - s);
      step.curvature += penalty_ / square(edge - s);
    }
    value += dt * direction.drift + step.value;
    magnitude_ += std::abs(dt * direction.drift) + std::abs(step.value);
    steps_.push_back(step);
  }

  /// The Hessian times the change q y, for a relative change y. It never divides by q.
  void curve(const Vector& y, Vector& later, Vector& out) const {
    const std::size_t d = process_->assets();
    for (std::size_t t = 0; t < q.size(); ++t) later[t] = q[t] * y[t];
    sum_from_the_end(later.data(), q.size(), d);
    process_->covariance.times(steps_.size(), later.data(), out.data());
    const double change = std::accumulate(later.data(), later.data() + d, 0.0) / total_;
    for (std::size_t k = 0; k < steps_.size(); ++k) {
      double along = 0.0;
      for (std::size_t t = k * d; t < (k + 1) * d; ++t) along += velocity_[t] * later[t];
      for (std::size_t t = k * d; t < (k + 1) * d; ++t) {
        out[t] = steps_[k].slope * out[t] + steps_[k].curvature * along * velocity_[t] +
                 (k > 0 ? out[t - d] : -change);
      }
    }
    for (std::size_t t = 0; t < q.size(); ++t) out[t] += y[t];
  }

  const SignedSum* sum_;
  const LevyProcess* process_;
  Shape shape_;
  double penalty_;
  Vector velocity_;            // theta + Sigma psi_k
  std::vector<Taylor> steps_;  // dt_k kappa at the driver's tilt, penalty included
  double total_;               // b + Q
  double magnitude_;           // of the terms of `value`, which sets its rounding error
};

}  // namespace

Vector put_multipliers(const SignedSum& sum, Vector start, double accuracy) {
  DualPoint at(sum, sum.shape, std::move(start), 0.0);
  at.minimise(kMostNewtonSteps, accuracy);
  return std::move(at.q);
}

Matrix put_shares(const SignedSum& sum) {
  Matrix shares = sum.forward_shares();
  const auto form = sum.law->log_mgf(shares);
  const double u = form->optimum(Kind::put, Shape::vanilla, sum.proxy_log_strike(shares)).u;
  Vector start(shares.data(), shares.data() + shares.size());
  for (double& share : start)
    share *= -0.9 * u;  // short of the proxy's tilt, which may be on the edge
  DualPoint best(sum, Shape::vanilla, start, 0.0);
  const bool has_edge = std::isfinite(form->domain.low);
  if (!best.minimise(has_edge ? kMostNewtonSteps / 4 : kMostNewtonSteps) && has_edge) {
    // Short steps hardly repel the tilt from the edge, and Newton's method then creeps along it.
    // A penalty that fades keeps it clear. Each stage need only be accurate beside its penalty.
    for (int stage = 0; stage <= 10; ++stage) {
      const double penalty = std::pow(0.1, stage);
      DualPoint at(sum, Shape::vanilla, start, penalty);
      at.minimise(kMostNewtonSteps / 2, 1e-3 * penalty);
      start = at.q;
    }
    DualPoint polished(sum, Shape::vanilla, start, 0.0);
    polished.minimise(kMostNewtonSteps / 10);
    if (polished.value < best.value) best = std::move(polished);
  }
  const double total = std::accumulate(best.q.begin(), best.q.end(), 0.0);
  for (std::size_t t = 0; t < shares.size() && total > 0.0; ++t)
    shares.data()[t] = best.q[t] / total;
  return shares;
}

}  // namespace fartail::detail
