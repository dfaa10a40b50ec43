#include "portfolio/surges.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {

std::optional<Surges> Surges::if_above_centre(const Holdings& holdings, const Matrix& rest,
                                              double log_x, double time) {
  const std::size_t d = holdings.held;
  Vector terms(d);
  const auto excess = [&](std::size_t asset, double pull) {
    for (std::size_t j = 0; j < d; ++j)
      terms[j] = holdings.levels[j] + time * holdings.drift[j] + pull * holdings.cov(asset, j);
    const double total = log_sum(terms.data(), d);
    double slope = 0.0;
    for (std::size_t j = 0; j < d; ++j)
      slope += std::exp(terms[j] - total) * holdings.cov(asset, j);
    return ValueAndSlope{total - log_x, slope};
  };
  if (d < 2 || !(excess(0, 0.0).value < 0.0)) return std::nullopt;
  Surges surges;
  for (std::size_t i = 0; i < d; ++i) {
    check_cancelled();
    const double variance = holdings.cov(i, i);
    const double alone = (log_x - holdings.levels[i] - time * holdings.drift[i]) / variance;
    const double pull = variance > 0.0 ? increasing_root([&](double at) { return excess(i, at); },
                                                         0.0, 1.01 * alone, alone, 1e-4)
                                       : 0.0;
    surges.pulls_.push_back(pull);
    // Half the exponent, so that unlikely surges are still seen.
    surges.log_shares_.push_back(variance > 0.0 ? -0.25 * square(pull) * variance / time
                                                : -kInfinity);
  }
  const double total = log_sum(surges.log_shares_.data(), d) + kLogTwo;
  double reached = 0.5;
  for (double& log_share : surges.log_shares_) {
    log_share -= total;
    surges.cumulative_.push_back(reached += std::exp(log_share));
  }
  const std::size_t size = holdings.size();
  surges.cov_ = Matrix(d, size);
  kernels().add_product(d, size, rest.rows(), 1.0, {rest.data(), 1, size}, rest.data(), size,
                        surges.cov_.data(), size);
  return surges;
}

void Surges::apply(const double* levels, const double* root_times, TailDraws& draws) const {
  const std::size_t d = pulls_.size();
  Vector logs(d + 1, -kLogTwo);
  for (std::size_t i = 0; i < kBatch; ++i) {
    // A far shorter clock cannot bring the surge about, so its shift is bounded.
    const auto multiplier = [&](std::size_t j) {
      return std::min(pulls_[j] / root_times[i], 100.0 / std::sqrt(cov_(j, j) + 1e-200));
    };
    if (levels[i] > 0.5) {
      const std::size_t pick =
          std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, levels[i]) -
          cumulative_.begin();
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
