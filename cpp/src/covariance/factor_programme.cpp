// Given the factors f the coordinates are independent. So the programme is the least over f of
// |f|^2 + sum distance(loadings_i' f, box_i)^2 / own_i^2, which is convex and piecewise quadratic:
// Newton's method with an exact line search ends when the violated set repeats. A row with next to
// no variance of its own is a constraint, met by the method of multipliers (Rockafellar 1976).
#include "covariance/factor_programme.hpp"

#include "fartail/cancel.hpp"
#include "numerics/roots.hpp"
#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// A smaller own variance is raised to this, since the multipliers divide rounding errors by it.
constexpr double kLeastOwnVariance = 1e-6;
constexpr int kMostFactorSteps = 200;
constexpr int kMostMultiplierRounds = 300;
// Shares of the largest violated bound: a Newton step that is rounding, and a violation that is.
constexpr double kSettledFactors = 1e-14;
constexpr double kSettledViolation = 1e-13;

class FactorProgramme {
 public:
  FactorProgramme(const Factors& form, const std::vector<Interval>& box)
      : form_(form),
        box_(box),
        factors_(form.loadings.rows(), 0.0),
        means_(box.size(), 0.0),
        offsets_(box.size(), 0.0) {
    for (std::size_t i = 0; i < box.size(); ++i) {
      precisions_.push_back(1.0 / std::max(square(form.own[i]), kLeastOwnVariance));
      found_.scale = std::max(found_.scale, std::abs(box[i].nearest_to(0.0)));
    }
    found_.multipliers.assign(box.size(), 0.0);
  }

  NearestPoint solve() {
    found_.converged = false;
    for (int round = 0; round < kMostMultiplierRounds && !found_.converged; ++round) {
      if (!minimise()) break;
      double violation = 0.0;
      for (std::size_t i = 0; i < box_.size(); ++i) {
        const double extra = std::max(kLeastOwnVariance - square(form_.own[i]), 0.0);
        const double offset = -extra * found_.multipliers[i];
        violation = std::max(violation, std::abs(offset - offsets_[i]));
        means_[i] += offset - std::exchange(offsets_[i], offset);
      }
      found_.converged = violation <= kSettledViolation * found_.scale;
    }
    const double unit = found_.scale > 0.0 ? found_.scale : 1.0;
    double squares = 0.0;
    for (const double factor : factors_) squares += square(factor / unit);
    for (std::size_t i = 0; i < box_.size(); ++i) {
      const double own = form_.own[i] * found_.multipliers[i];
      found_.point.push_back(means_[i] - offsets_[i] + form_.own[i] * own);
      squares += square(own / unit);
    }
    found_.distance = unit * std::sqrt(squares);
    return std::move(found_);
  }

 private:
  double multiplier(std::size_t i, double mean) const {
    return (box_[i].nearest_to(mean) - mean) * precisions_[i];
  }

  bool minimise() {
    const std::size_t d = box_.size();
    Vector weights(d);
    for (int count = 0; count < kMostFactorSteps; ++count) {
      check_cancelled();
      bool has_changed = count == 0;
      for (std::size_t i = 0; i < d; ++i) {
        const double next = multiplier(i, means_[i]);
        const double before = std::exchange(found_.multipliers[i], next);
        has_changed =
            has_changed || (next > 0.0) != (before > 0.0) || (next < 0.0) != (before < 0.0);
        weights[i] = next != 0.0 ? precisions_[i] : 0.0;
      }
      if (!has_changed) return true;
      Vector step = matrix_times(form_.loadings, found_.multipliers);
      add_scaled(-1.0, factors_, step);
      Matrix hessian = factor_hessian(form_.loadings, weights);
      if (!solve_positive_definite(hessian, step)) return false;
      double size = 0.0;
      for (const double entry : step) size = std::max(size, std::abs(entry));
      if (size <= kSettledFactors * found_.scale) return true;
      for (double& entry : step) entry /= size;
      Vector moves(d, 0.0);
      for (std::size_t f = 0; f < step.size(); ++f)
        kernels().add_scaled(d, step[f], form_.loadings.row(f), moves.data());
      const double length = line_search(step, moves, size);
      add_scaled(length, step, factors_);
      add_scaled(length, moves, means_);
    }
    return false;
  }

  double line_search(const Vector& step, const Vector& moves, double guess) const {
    const auto slope = [&](double length) {
      ValueAndSlope at{dot(factors_, step) + length * dot(step, step), dot(step, step)};
      for (std::size_t i = 0; i < moves.size(); ++i) {
        const double pull = multiplier(i, means_[i] + length * moves[i]);
        at.value -= pull * moves[i];
        at.slope += pull != 0.0 ? precisions_[i] * square(moves[i]) : 0.0;
      }
      return at;
    };
    return increasing_root(slope, 0.0, kInfinity, guess, 1e-9);
  }

  const Factors& form_;
  const std::vector<Interval>& box_;
  Vector factors_;
  /// The factors' part of each coordinate, plus its offset.
  Vector means_;
  /// What the raised variance would add to a coordinate at its last multiplier, taken back.
  Vector offsets_;
  Vector precisions_;
  NearestPoint found_;
};

}  // namespace

Matrix factor_hessian(const Matrix& loadings, const Vector& weights) {
  const std::size_t k = loadings.rows();
  Matrix hessian(k, k);
  Vector weighted(weights.size());
  for (std::size_t f = 0; f < k; ++f) {
    for (std::size_t i = 0; i < weights.size(); ++i) weighted[i] = weights[i] * loadings(f, i);
    for (std::size_t g = f; g < k; ++g)
      hessian(f, g) = kernels().dot(weights.size(), weighted.data(), loadings.row(g));
    hessian(f, f) += 1.0;
  }
  return hessian;
}

NearestPoint nearest_point_of(const Covariance& covariance, const std::vector<Interval>& box) {
  const Factors* form = covariance.factor_form();
  if (form == nullptr) return nearest_point(covariance.correlation(), box);
  NearestPoint found = FactorProgramme(*form, box).solve();
  if (found.converged) return found;
  // The constraints are then degenerate, or contradict each other, which the dense method can tell.
  if (box.size() <= kMostDimensions) return nearest_point(covariance.correlation(), box);
  return found;
}

}  // namespace fartail::detail
