#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

void TailDraws::prepare_densities() {
  std::fill_n(sum_.data(), kBatch, 0.0);
  for (std::size_t r = 0; r < held_; ++r) {
    const double* slope = slopes.row(r);
    for (std::size_t i = 0; i < kBatch; ++i)
      scratch_[i] = std::min(0.0, intercepts.row(r)[i] + slope[i] * root[i]);
    kernels().exp(kBatch, scratch_.data(), 0.0, scratch_.data());
    for (std::size_t i = 0; i < kBatch; ++i) sum_[i] += slope[i] * scratch_[i];
  }
  for (std::size_t i = 0; i < kBatch; ++i) {
    const bool counts = std::abs(root[i]) < 1e100 && sum_[i] > 0.0;
    log_density_[i] =
        counts ? log_weight[i] - 0.5 * square(root[i]) - kLogRootTwoPi - std::log(sum_[i])
               : -kInfinity;
  }
}

void TailDraws::log_terms(bool equal, const double* intercept, const double* slope, double* out) {
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double c = intercept != nullptr ? intercept[i] : 0.0;
    const double k = slope != nullptr ? slope[i] : 0.0;
    if (equal) {
      out[i] = log_density_[i] > -kInfinity ? log_density_[i] + c + k * root[i] : -kInfinity;
    } else {
      out[i] = root[i] > -kInfinity ? log_weight[i] + c + 0.5 * k * k : 0.0;
      intervals_.set(i, {-kInfinity, root[i] - k, root[i] > -kInfinity ? kInfinity : 0.0});
    }
  }
  if (equal) return;
  kernels().normal_log_masses(kBatch, intervals_.arrays(), scratch_.data());
  for (std::size_t i = 0; i < kBatch; ++i) out[i] += scratch_[i];
}

void TailDraws::log_shortfalls(double* out) {
  log_terms(false, nullptr, nullptr, out);
  // That has left the log of P(G <= root) in scratch_.
  for (std::size_t i = 0; i < kBatch; ++i) {
    scratch_[i] = -scratch_[i];
    sum_[i] = 1.0;
    intervals_.low()[i] = -kInfinity;
  }
  kernels().add_partial_means(kBatch, held_rows(), intervals_.low(), root.data(), scratch_.data(),
                              -1.0, sum_.data());
  for (std::size_t i = 0; i < kBatch; ++i)
    out[i] = sum_[i] > 0.0 ? out[i] + std::log(sum_[i]) : -kInfinity;
}

}  // namespace fartail::detail
