// The put's tilt is psi_k = -(q_k + ... + q_m), where q > 0, of total Q, minimises the convex
//
//   J(q) = -(b + Q) log(b + Q) + sum q log(q K / a) + sum_k dt_k G(psi_k),
//
// a being the terms of the sum (Genin 2018, chapter 3). exp(J) bounds the weighted payoff: that of
// the vanilla put over K with b = 1, and of the indicator with b = 0 (Chernoff's bound). Any q at
// which J is finite gives an unbiased estimator, so a search that ends early costs variance only.
//
// K may be a geometric mean exp(c + <w, X>), which is then the numeraire: (b + Q) w joins the -q,
// and the sum may have a constant term. That covers one side of a spread against the other's proxy.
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
// The penalty falls tenfold at each stage: to rounding, or as far as a search can tell.
constexpr int kPenaltyStages = 10;
constexpr int kSearchPenaltyStages = 3;
// A search needs no smaller decrement, since the step after it squares the error.
constexpr double kSearchDecrement = 1e-3;

/// J and its derivatives at one q. `penalty` weighs the log of each step's distance from the edge
/// of the domain, as in an interior-point method. An entry of q past the terms is the sum's
/// strike's.
class DualPoint {
 public:
  DualPoint(const SignedSum& sum, const Numeraire& against, Shape shape, Vector point,
            double penalty)
      : q(std::move(point)),
        gradient(q.size()),
        sum_(&sum),
        against_(&against),
        process_(sum.law->steps()),
        shape_(shape),
        penalty_(penalty),
        velocity_(sum.log_terms.size()) {
    const std::size_t d = process_->assets();
    const Vector& dt = sum.law->grid.lengths;
    const std::size_t n = velocity_.size();
    Vector psi = q;
    const double total = combine(psi, shape == Shape::vanilla ? 1.0 : 0.0);
    for (double& entry : psi) entry = -entry;
    process_->covariance.times(dt.size(), psi.data(), velocity_.data());
    const double log_total = shape == Shape::vanilla ? std::log1p(total) : std::log(total);
    total_ = shape == Shape::vanilla ? 1.0 + total : total;
    value = -total_ * log_total;
    magnitude_ = std::abs(value);
    const auto add_term = [&](std::size_t t, double log_term, double log_move) {
      if (q[t] == 0.0) return;
      const double log_ratio = std::log(q[t]) - log_term;
      value += q[t] * (log_ratio + against.log_level);
      magnitude_ += q[t] * (std::abs(log_ratio) + std::abs(against.log_level));
      gradient[t] = log_ratio + (against.log_level - log_total) - log_move;
    };
    Vector path(d, 0.0);
    double numeraire_move = 0.0;
    steps_.reserve(dt.size());
    for (std::size_t k = 0; k < dt.size(); ++k) {
      add_step(dt[k], process_->along(&psi[k * d], &velocity_[k * d]));
      for (std::size_t i = 0, t = k * d; i < d; ++i, ++t) {
        velocity_[t] += process_->theta[i];
        path[i] += dt[k] * process_->drift[i] + steps_[k].slope * velocity_[t];
        add_term(t, sum.log_terms(k, i), path[i]);
        if (!against.shares.empty()) numeraire_move += against.shares[t] * path[i];
      }
    }
    if (q.size() > n) add_term(n, sum.log_strike, 0.0);
    for (std::size_t t = 0; t < q.size(); ++t) gradient[t] += q[t] == 0.0 ? 0.0 : numeraire_move;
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
        DualPoint trial = at(moved_relatively(q, step, length), penalty_);
        if (!(trial.value <= value - kLeastGain * length * decrement + rounding)) continue;
        *this = std::move(trial);
        // Next to the edge the decrement is tiny even far from the minimum along it.
        if (length == 1.0 && is_last) return true;
        break;
      }
    }
    return false;
  }

  /// The same, for a start that may lead to the edge of the domain. Short steps hardly repel the
  /// tilt from there, and Newton's method then creeps along it. A penalty that fades keeps it
  /// clear.
  void minimise_near_edge(int stages, double accuracy = 0.0) {
    Vector start = q;
    if (minimise(kMostNewtonSteps / 4, accuracy)) return;
    for (int stage = 0; stage <= stages; ++stage) {
      const double penalty = std::pow(0.1, stage);
      DualPoint repelled = at(start, penalty);
      // Each stage need only be accurate beside its penalty.
      repelled.minimise(kMostNewtonSteps / 2, 1e-3 * penalty);
      start = repelled.q;
    }
    DualPoint polished = at(start, 0.0);
    polished.minimise(kMostNewtonSteps / 10, accuracy);
    if (polished.value < value) *this = std::move(polished);
  }

  DualPoint at(Vector point, double penalty) const {
    return {*sum_, *against_, shape_, std::move(point), penalty};
  }

  Vector q;
  Vector gradient;
  double value;  // infinite outside the domain

 private:
  /// Turns multipliers into minus their tilt, with `b` more of the numeraire. Returns their total.
  double combine(Vector& rows, double b) const {
    const std::size_t n = velocity_.size();
    const std::size_t d = process_->assets();
    const Vector& shares = against_->shares;
    if (shares.empty()) {
      sum_from_the_end(rows.data(), n, d);
      return std::accumulate(rows.data(), rows.data() + d, 0.0);
    }
    const double total = std::accumulate(rows.begin(), rows.end(), 0.0);
    for (std::size_t t = 0; t < n; ++t) rows[t] -= (b + total) * shares[t];
    sum_from_the_end(rows.data(), n, d);
    return total;
  }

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
    const double change = combine(later, 0.0) / total_;
    process_->covariance.times(steps_.size(), later.data(), out.data());
    for (std::size_t k = 0; k < steps_.size(); ++k) {
      double along = 0.0;
      for (std::size_t t = k * d; t < (k + 1) * d; ++t) along += velocity_[t] * later[t];
      for (std::size_t t = k * d; t < (k + 1) * d; ++t) {
        out[t] = steps_[k].slope * out[t] + steps_[k].curvature * along * velocity_[t] +
                 (k > 0 ? out[t - d] : -change);
      }
    }
    if (q.size() > velocity_.size()) out.back() = -change;
    double numeraire_move = 0.0;
    for (std::size_t t = 0; t < against_->shares.size(); ++t)
      numeraire_move += against_->shares[t] * (out[t] + change);
    for (std::size_t t = 0; t < q.size(); ++t) out[t] += y[t] - numeraire_move;
  }

  const SignedSum* sum_;
  const Numeraire* against_;
  const LevyProcess* process_;
  Shape shape_;
  double penalty_;
  Vector velocity_;            // theta + Sigma psi_k
  std::vector<Taylor> steps_;  // dt_k kappa at the driver's tilt, penalty included
  double total_;               // b + Q
  double magnitude_;           // of the terms of `value`, which sets its rounding error
};

}  // namespace

std::optional<DualMinimum> minimise_dual(const SignedSum& sum, const Numeraire& against,
                                         Vector start) {
  DualPoint best(sum, against, sum.shape, std::move(start), 0.0);
  if (!(best.value < kInfinity)) return std::nullopt;
  if (std::isfinite(sum.law->steps()->driver->domain.high)) {
    best.minimise_near_edge(kSearchPenaltyStages, kSearchDecrement);
  } else {
    best.minimise(kMostNewtonSteps, kSearchDecrement);
  }
  return DualMinimum{std::move(best.q), best.value};
}

Vector put_multipliers(const SignedSum& sum, Vector start, double accuracy) {
  const Numeraire strike{sum.log_strike};
  DualPoint at(sum, strike, sum.shape, std::move(start), 0.0);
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
  const Numeraire strike{sum.log_strike};
  DualPoint best(sum, strike, Shape::vanilla, start, 0.0);
  if (std::isfinite(form->domain.low)) {
    best.minimise_near_edge(kPenaltyStages);
  } else {
    best.minimise(kMostNewtonSteps);
  }
  const double total = std::accumulate(best.q.begin(), best.q.end(), 0.0);
  for (std::size_t t = 0; t < shares.size() && total > 0.0; ++t)
    shares.data()[t] = best.q[t] / total;
  return shares;
}

}  // namespace fartail::detail
