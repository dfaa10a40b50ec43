// Passing on an early date and paying on a later one implies passing any positive combination of
// the two proxies. The best such combination has the same dominating point as the pair, and its
// weight is the early proxy's Lagrange multiplier.
#include "numerics/roots.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// The dominating path meets the early strike to within this many deviations. A looser root would
// jitter by more than a climb needs to settle.
constexpr double kPassageGap = 1e-6;
// The range of the multiplier's log, beyond which rounding would decide the gap.
constexpr double kLeastLogMultiplier = -16.0;
constexpr double kMostLogMultiplier = 16.0;
// A bound below this is mostly that of a strike which a singular covariance cannot reach. The inner
// search then jitters by more than any ridge, and a climb would never settle.
constexpr double kLogOutOfReach = -1e5;
// A mode of the pair takes about this many of one sum.
constexpr double kPairWork = 100.0;

Matrix row_of(const Matrix& matrix, std::size_t index) {
  Matrix row(1, matrix.cols());
  std::copy_n(matrix.row(index), row.size(), row.data());
  return row;
}

class TwoDates {
 public:
  TwoDates(const SignedSum& early, const SignedSum& late)
      : sums_{&early, &late},
        law_(late.law->process->on(TimeGrid({early.law->grid.times[0], late.law->grid.times[0]}))),
        deviation_(std::sqrt(early.law->log_mgf(early.forward_shares())->at(0.0).curvature)) {}

  /// `shares`, with the rows of the log-concave sums, or of the others, taken along a path.
  Matrix moved(Matrix shares, const Matrix& path, bool log_concave) const {
    for (std::size_t j = 0; j < 2; ++j) {
      if (sums_[j]->is_log_concave() == log_concave)
        std::copy_n(sums_[j]->shares_along(row_of(path, j)).data(), shares.cols(), shares.row(j));
    }
    return shares;
  }

  Matrix shares_along(const Matrix& path) const {
    return moved(moved(path, path, true), path, false);
  }

  /// The best tilt for a call's shares, over the shares of any put.
  Mode mode_with(const Matrix& start) {
    return descend({[&](const Matrix& path) { return moved(start, path, true); },
                    [this](const Matrix& shares) { return combined(shares); }},
                   start);
  }

 private:
  /// The best tilt for these two proxies.
  Mode combined(const Matrix& shares) {
    const SignedSum& early = *sums_[0];
    const SignedSum& late = *sums_[1];
    const std::size_t d = shares.cols();
    const double early_strike = early.proxy_log_strike(row_of(shares, 0));
    const double late_strike = late.proxy_log_strike(row_of(shares, 1));
    const auto mode_at = [&](double multiplier) {
      const double factor = sign_of(early.kind) * sign_of(late.kind) * multiplier;
      Matrix combination = shares;
      for (std::size_t i = 0; i < d; ++i) combination(0, i) *= factor;
      return Mode(*law_, std::move(combination), late.kind, late.shape,
                  factor * early_strike + late_strike);
    };
    // It changes sign once, and overflows only at the edge of the cumulant's domain. Without the
    // multiplier as a factor it would also tend to 0 where the early proxy is all that counts.
    const auto overshoot = [&](const Mode& mode, double multiplier) {
      const double gap = kernels().dot(d, shares.row(0), mode.path.row(0)) - early_strike;
      return std::isfinite(gap)
                 ? std::asinh(sign_of(early.kind) * (1.0 + multiplier) * gap / deviation_)
                 : kInfinity;
    };
    Mode mode = mode_at(0.0);
    if (overshoot(mode, 0.0) >= 0.0) return mode;
    double last = kInfinity;
    double last_gap = 0.0;
    const auto secant = [&](double log_multiplier) {
      const double multiplier = std::exp(log_multiplier);
      mode = mode_at(multiplier);
      const double gap = overshoot(mode, multiplier);
      const double slope = (gap - last_gap) / (log_multiplier - last);
      if (slope > 0.0 && slope < kInfinity) slope_ = slope;
      last = log_multiplier;
      last_gap = gap;
      return ValueAndSlope{std::abs(gap) < kPassageGap ? 0.0 : gap, slope_};
    };
    log_multiplier_ =
        increasing_root(secant, kLeastLogMultiplier, kMostLogMultiplier, log_multiplier_);
    return mode;
  }

  std::array<const SignedSum*, 2> sums_;
  std::shared_ptr<const Law> law_;
  double deviation_;
  // Each root starts from the one before.
  double log_multiplier_ = 0.0;
  double slope_ = 1.0;
};

}  // namespace

SumWays find_modes(const SignedSum& early, const SignedSum& late, std::size_t ridge_points) {
  TwoDates pair(early, late);
  const std::size_t d = late.log_terms.cols();
  const Matrix forward = pair.shares_along(Matrix(2, d));
  const auto is_out_of_reach = [](const SignedSum& sum) {
    return sum.is_log_concave() && first_mode(sum).log_bound < kLogOutOfReach;
  };
  if ((early.is_log_concave() && late.is_log_concave()) ||
      (d > 1 && (is_out_of_reach(early) || is_out_of_reach(late))))
    return SumWays::only(pair.mode_with(forward));
  const std::vector<std::size_t> longs = late.long_assets();
  const auto start = [&](std::size_t k) {
    if (k == 0) return Matrix(forward);
    Matrix alone(2, d, -kInfinity);
    alone(0, longs[k - 1]) = alone(1, longs[k - 1]) = 0.0;
    return pair.moved(forward, alone, false);
  };
  return ascend_from_each({[&](const Matrix& path) { return pair.shares_along(path); },
                           [&](const Matrix& shares) { return pair.mode_with(shares); }},
                          longs.size() + 1, start, ridge_points, 1.0 / kPairWork);
}

}  // namespace fartail::detail
