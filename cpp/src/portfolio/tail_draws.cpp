#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

TailDraws::TailDraws(const Holdings& holdings)
    : intercepts(holdings.size(), kBatch), slopes(holdings.size(), kBatch), held_(holdings.held) {
  std::fill_n(low.data(), kBatch, -kInfinity);
}

void TailDraws::find_roots(bool has_negative_slope) {
  atom_count = 0;
  root_count_ = has_negative_slope ? 2 : 1;
  kernels().exponential_roots(kBatch, held_rows(), 0.0, 1.0, root.data());
  std::fill_n(low.data(), kBatch, -kInfinity);
  if (!has_negative_slope) return;
  // The lower root lies above every point at which a falling position alone is worth x.
  for (std::size_t r = 0; r < held_; ++r) {
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double slope = slopes.row(r)[i];
      if (slope < 0.0) low[i] = std::max(low[i], -intercepts.row(r)[i] / slope);
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) scratch_[i] = low[i] > -kFarthestRoot ? low[i] : 0.0;
  kernels().exponential_roots(kBatch, held_rows(), 0.0, -1.0, scratch_.data());
  for (std::size_t i = 0; i < kBatch; ++i) {
    low[i] = low[i] > -kFarthestRoot ? scratch_[i] : -kInfinity;
    if (!(low[i] < root[i])) low[i] = root[i] = -kInfinity;
  }
}

void TailDraws::move_to_roots() {
  atom_count = root_count_;
  for (std::size_t a = 0; a < atom_count; ++a) {
    double* place = atoms.row(a);
    std::copy_n(a == 0 ? root.data() : low.data(), kBatch, place);
    std::fill_n(sum_.data(), kBatch, 0.0);
    for (std::size_t r = 0; r < held_; ++r) {
      const double* slope = slopes.row(r);
      for (std::size_t i = 0; i < kBatch; ++i)
        scratch_[i] = std::min(0.0, intercepts.row(r)[i] + slope[i] * place[i]);
      kernels().exp(kBatch, scratch_.data(), 0.0, scratch_.data());
      for (std::size_t i = 0; i < kBatch; ++i) sum_[i] += slope[i] * scratch_[i];
    }
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double steepness = std::abs(sum_[i]);
      atom_log_weights.row(a)[i] =
          std::abs(place[i]) < kFarthestRoot && steepness > 0.0
              ? log_weight[i] - 0.5 * square(place[i]) - kLogRootTwoPi - std::log(steepness)
              : -kInfinity;
    }
  }
}

void TailDraws::log_terms(const double* intercept, const double* slope, double* out) {
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double c = intercept != nullptr ? intercept[i] : 0.0;
    const double k = slope != nullptr ? slope[i] : 0.0;
    if (atom_count == 0) {
      out[i] = root[i] > -kInfinity ? log_weight[i] + c + 0.5 * k * k : 0.0;
      intervals_.set(i, {low[i] - k, root[i] - k, interval(i).width});
      continue;
    }
    const auto term = [&](std::size_t a) {
      const double weight = atom_log_weights.row(a)[i];
      return weight > -kInfinity ? weight + c + k * atoms.row(a)[i] : -kInfinity;
    };
    out[i] = atom_count == 1 ? term(0) : log_add(term(0), term(1));
  }
  if (atom_count > 0) return;
  kernels().normal_log_masses(kBatch, intervals_.arrays(), scratch_.data());
  for (std::size_t i = 0; i < kBatch; ++i) out[i] += scratch_[i];
}

void TailDraws::log_shortfalls(double* out) {
  log_terms(nullptr, nullptr, out);
  // That has left the log of P(low <= G <= root) in scratch_.
  for (std::size_t i = 0; i < kBatch; ++i) {
    scratch_[i] = -scratch_[i];
    sum_[i] = 1.0;
  }
  kernels().add_partial_means(kBatch, held_rows(), low.data(), root.data(), scratch_.data(), -1.0,
                              sum_.data());
  for (std::size_t i = 0; i < kBatch; ++i)
    out[i] = sum_[i] > 0.0 ? out[i] + std::log(sum_[i]) : -kInfinity;
}

}  // namespace fartail::detail
