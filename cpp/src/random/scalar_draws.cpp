#include "random/scalar_draws.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/normal.hpp"

namespace fartail::detail {

double ScalarDraws::gamma(double shape) {
  if (shape <= 8.0 && shape == std::floor(shape)) {  // a few exponentials beat the kernel
    double product = 1.0;
    for (auto count = static_cast<int>(shape); count > 0; --count) product *= uniform();
    return shape == 0.0 ? 0.0 : -std::log(product);
  }
  double values[1 + kPadding] = {};
  kernels().gammas(state_, shape, 1.0, 1, values);
  return values[0];
}

Poisson::Poisson(double mean) : mean_(mean) {
  if (mean > 1e7) return;
  // Nine deviations, and a dozen more counts for a small mean, leave out less than a level
  // resolves.
  const double half_width = 9.0 * std::sqrt(mean);
  least_ = std::max(0.0, std::floor(mean - half_width));
  // Masses up to a common factor, which the total removes.
  cumulative_.assign(static_cast<std::size_t>(mean + half_width + 12.0 - least_), 1.0);
  for (std::size_t k = 1; k < cumulative_.size(); ++k) {
    cumulative_[k] = cumulative_[k - 1] * mean / (least_ + k);
  }
  std::partial_sum(cumulative_.begin(), cumulative_.end(), cumulative_.begin());
  const double total = cumulative_.back();
  for (double& level : cumulative_) level /= total;
}

double Poisson::search(double level) const {
  if (cumulative_.empty()) {
    const double z = normal_quantile(level);
    // The first term of the expansion of Cornish and Fisher (1938).
    return std::round(mean_ + std::sqrt(mean_) * z + (z * z - 1.0) / 6.0);
  }
  return least_ +
         (std::lower_bound(cumulative_.begin(), cumulative_.end(), level) - cumulative_.begin());
}

}  // namespace fartail::detail
