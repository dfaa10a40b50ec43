// A dual active-set method (Lawson and Hanson 1974; Goldfarb and Idnani 1983) that adds constraints
// in blocks. It maximises 2 b'm - m' corr m over multipliers m of the right signs, b being the
// bounds in play. Every round raises that objective, so no active set comes twice.
#include "numerics/nearest_point.hpp"

#include "fartail/cancel.hpp"
#include "numerics/active_factor.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFirstBlock = 16;  // constraints; two vectors of the kernels
// Rounds in a row in which rounding hides the ascent, before the search ends.
constexpr int kMostStalls = 8;
// The tolerances are relative to the largest bound. A slack or a multiplier below this is 0.
constexpr double kTieTolerance = 1e-9;
// A coordinate of the point may be off by this many times the sum of the multipliers' sizes: some
// fifty roundings. The check on exit allows a hundred times more.
constexpr double kPointRounding = 1e-14;

class DualSolver {
 public:
  DualSolver(const Matrix& corr, const std::vector<Interval>& box, double scale)
      : corr_(corr),
        factor_(corr),
        side_(box.size(), 0.0),
        multiplier_(box.size(), 0.0),
        point_(box.size(), 0.0) {
    box_.reserve(box.size());
    for (const Interval& interval : box) box_.push_back(interval.standardised(0.0, scale));
  }

  /// Says whether the dual is bounded.
  bool solve() {
    std::size_t block = kFirstBlock;
    double best = 0.0;
    int stalls = 0;
    for (std::size_t round = 0; round < 100 + 20 * box_.size() && stalls < kMostStalls; ++round) {
      const std::vector<std::size_t> candidates = most_violated(block);
      if (candidates.empty()) break;
      const std::size_t before = factor_.size();
      add(candidates);
      ascend();
      update_point();
      const double objective = value();
      if (is_unbounded(objective)) return false;
      stalls = objective > best ? 0 : stalls + 1;
      best = std::max(best, objective);
      // Blocks grow while most of each stays, since every index that leaves costs a downdate.
      const bool paid = 3 * factor_.size() >= 3 * before + 2 * candidates.size();
      block = paid ? 2 * candidates.size() : std::max(kFirstBlock, block / 2);
      if (stalls > 0) block = 1;
    }
    return true;
  }

  NearestPoint result(double scale) const {
    NearestPoint nearest{true, true, point_, multiplier_, scale * std::sqrt(value()), scale};
    const double tolerance = 100.0 * kPointRounding * (100.0 + multiplier_sum());
    for (std::size_t j = 0; j < box_.size(); ++j) {
      const double target = side_[j] == 0.0 ? box_[j].nearest_to(point_[j]) : bound(j);
      if (!(std::abs(point_[j] - target) <= tolerance) || side_[j] * multiplier_[j] < 0.0) {
        nearest.converged = false;
      }
      nearest.point[j] *= scale;
      nearest.multipliers[j] *= scale;
    }
    return nearest;
  }

 private:
  double bound(std::size_t j) const { return side_[j] > 0.0 ? box_[j].low : box_[j].high; }

  double violation(std::size_t j) const {
    return std::max(box_[j].low - point_[j], point_[j] - box_[j].high);
  }

  double multiplier_sum() const {
    double sum = 0.0;
    for (const std::size_t j : factor_.indices()) sum += std::abs(multiplier_[j]);
    return sum;
  }

  double value() const {
    double sum = 0.0;
    for (const std::size_t j : factor_.indices()) sum += bound(j) * multiplier_[j];
    return sum;
  }

  /// The value is also the variance along the multipliers. If that is rounding, they are a null
  /// vector of corr that proves the box infeasible.
  bool is_unbounded(double value) const {
    return !(value > 2.0 * kPointRounding * dot(multiplier_, multiplier_));
  }

  std::vector<std::size_t> most_violated(std::size_t count) const {
    const double tolerance = kPointRounding * (10.0 + multiplier_sum());
    std::vector<std::size_t> violated;
    for (std::size_t j = 0; j < box_.size(); ++j) {
      if (side_[j] == 0.0 && violation(j) > tolerance) violated.push_back(j);
    }
    const auto end =
        violated.begin() + static_cast<std::ptrdiff_t>(std::min(count, violated.size()));
    std::partial_sort(violated.begin(), end, violated.end(), [&](std::size_t a, std::size_t b) {
      return violation(a) != violation(b) ? violation(a) > violation(b) : a < b;
    });
    violated.erase(end, violated.end());
    return violated;
  }

  void add(const std::vector<std::size_t>& candidates) {
    const std::size_t before = factor_.size();
    factor_.append(candidates);
    for (std::size_t p = before; p < factor_.size(); ++p) {
      const std::size_t j = factor_.indices()[p];
      side_[j] = point_[j] < box_[j].low ? 1.0 : -1.0;
    }
  }

  /// Moves the multipliers towards the optimum of the active set. Those that reach 0 leave it; new
  /// ones that would start off the wrong way leave together, and at least one new one stays.
  void ascend() {
    while (true) {
      check_cancelled();
      const std::vector<std::size_t>& active = factor_.indices();
      target_.resize(active.size());
      for (std::size_t p = 0; p < active.size(); ++p) target_[p] = bound(active[p]);
      factor_.solve(target_.data());
      double length = 1.0;
      for (std::size_t p = 0; p < active.size(); ++p) length = std::min(length, step_to_zero(p));
      bool blocked = false;
      for (std::size_t p = active.size(); p-- > 0;) {
        const std::size_t j = active[p];
        if (step_to_zero(p) > length) {
          multiplier_[j] =
              length == 1.0 ? target_[p] : multiplier_[j] + length * (target_[p] - multiplier_[j]);
          continue;
        }
        multiplier_[j] = side_[j] = 0.0;
        factor_.remove(p);
        blocked = true;
      }
      if (!blocked) return;
    }
  }

  /// The share of the way to its target at which a multiplier reaches 0.
  double step_to_zero(std::size_t position) const {
    const std::size_t j = factor_.indices()[position];
    if (side_[j] * target_[position] > 0.0) return kInfinity;
    if (side_[j] * multiplier_[j] <= 0.0) return 0.0;
    return multiplier_[j] / (multiplier_[j] - target_[position]);
  }

  void update_point() {
    std::fill(point_.begin(), point_.end(), 0.0);
    for (const std::size_t j : factor_.indices()) {
      kernels().add_scaled(point_.size(), multiplier_[j], corr_.row(j), point_.data());
    }
  }

  const Matrix& corr_;
  std::vector<Interval> box_;
  ActiveFactor factor_;
  Vector side_;  // 1 at a lower bound, -1 at an upper one, 0 if not active
  Vector multiplier_;
  Vector point_;
  Vector target_;
};

}  // namespace

NearestPoint nearest_point(const Matrix& corr, const std::vector<Interval>& box) {
  double scale = 0.0;
  for (const Interval& interval : box) scale = std::max(scale, std::abs(interval.nearest_to(0.0)));
  const Vector origin(box.size(), 0.0);
  if (scale == 0.0) return {true, true, origin, origin};
  DualSolver solver(corr, box, scale);
  if (!solver.solve()) return {false, true, origin, origin};
  return solver.result(scale);
}

BindingSet binding_set(const NearestPoint& nearest, const std::vector<Interval>& box) {
  const double tolerance = kTieTolerance * nearest.scale;
  BindingSet binding;
  for (std::size_t j = 0; j < box.size(); ++j) {
    const double slack = std::min(nearest.point[j] - box[j].low, box[j].high - nearest.point[j]);
    if (std::abs(nearest.multipliers[j]) > tolerance) {
      binding.active.push_back(j);
    } else if (slack <= tolerance) {
      binding.ties.push_back(j);
    }
  }
  return binding;
}

}  // namespace fartail::detail
