#include "portfolio/asset_shifts.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// Any shift is unbiased, so a rough one serves.
constexpr double kShiftTolerance = 1e-4;
// In deviations. A far shorter clock than the typical one cannot bring the rise about at all.
constexpr double kLargestShift = 100.0;

}  // namespace

std::optional<AssetShifts> AssetShifts::if_above_centre(const Holdings& holdings,
                                                        const Matrix& rest, double log_x,
                                                        double time) {
  const std::size_t d = holdings.held;
  Vector terms(d);
  const auto excess = [&](std::size_t asset, double multiplier) {
    for (std::size_t j = 0; j < d; ++j)
      terms[j] =
          holdings.levels[j] + time * holdings.drift[j] + multiplier * holdings.cov()(asset, j);
    const double total = log_sum(terms.data(), d);
    double slope = 0.0;
    for (std::size_t j = 0; j < d; ++j)
      slope += std::exp(terms[j] - total) * holdings.cov()(asset, j);
    return ValueAndSlope{total - log_x, slope};
  };
  if (d < 2 || !(excess(0, 0.0).value < 0.0)) return std::nullopt;
  AssetShifts shifts;
  for (std::size_t i = 0; i < d; ++i) {
    check_cancelled();
    const double variance = holdings.cov()(i, i);
    const double alone = (log_x - holdings.levels[i] - time * holdings.drift[i]) / variance;
    const double multiplier = variance > 0.0
                                  ? increasing_root([&](double at) { return excess(i, at); }, 0.0,
                                                    1.01 * alone, alone, kShiftTolerance)
                                  : 0.0;
    shifts.multipliers_.push_back(multiplier);
    // Half the exponent, so that unlikely rises are still seen.
    shifts.log_shares_.push_back(variance > 0.0 ? -0.25 * square(multiplier) * variance / time
                                                : -kInfinity);
  }
  const double total = log_sum(shifts.log_shares_.data(), d) + kLogTwo;
  Vector chances;
  for (double& log_share : shifts.log_shares_) chances.push_back(std::exp(log_share -= total));
  shifts.choice_ = Categorical(chances);
  const std::size_t size = holdings.size();
  shifts.cov_ = Matrix(d, size);
  kernels().add_product(d, size, rest.rows(), 1.0, {rest.data(), 1, size}, rest.data(), size,
                        shifts.cov_.data(), size);
  return shifts;
}

void AssetShifts::apply(const double* levels, const double* root_times, TailDraws& draws) const {
  const std::size_t d = multipliers_.size();
  Vector logs(d + 1, -kLogTwo);
  for (std::size_t i = 0; i < kBatch; ++i) {
    const auto multiplier = [&](std::size_t j) {
      return std::min(multipliers_[j] / root_times[i],
                      kLargestShift / std::sqrt(cov_(j, j) + 1e-200));
    };
    if (levels[i] > 0.5) {
      const std::size_t pick = choice_.pick(2.0 * levels[i] - 1.0);
      const double shift = multiplier(pick);
      for (std::size_t j = 0; j < cov_.cols(); ++j)
        draws.intercepts.row(j)[i] += shift * cov_(pick, j);
    }
    for (std::size_t j = 0; j < d; ++j) {
      const double shift = multiplier(j);
      logs[j] = log_shares_[j] + shift * (draws.intercepts.row(j)[i] - 0.5 * shift * cov_(j, j));
    }
    draws.log_weight[i] -= log_sum(logs.data(), d + 1);
  }
}

}  // namespace fartail::detail
