#include "portfolio/tail_draws.hpp"

#include "sums/signed_line.hpp"

namespace fartail::detail {

TailDraws::TailDraws(const Holdings& holdings, double coordinate)
    : intercepts(holdings.size(), kBatch),
      slopes(holdings.size(), kBatch),
      longs_(holdings.longs),
      held_(holdings.held),
      x_(holdings.threshold(coordinate)) {
  std::fill_n(low.data(), kBatch, -kInfinity);
  std::fill_n(cell_low.data(), kBatch, -kFarthestRoot);
  std::fill_n(cell_high.data(), kBatch, kFarthestRoot);
}

void TailDraws::find_roots(bool has_negative_slope) {
  atom_count = 0;
  root_count_ = has_negative_slope ? 2 : 1;
  kernels().exponential_roots(kBatch, rows(0, held_), 0.0, 1.0, root.data());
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
  kernels().exponential_roots(kBatch, rows(0, held_), 0.0, -1.0, scratch_.data());
  for (std::size_t i = 0; i < kBatch; ++i) {
    low[i] = low[i] > -kFarthestRoot ? scratch_[i] : -kInfinity;
    if (!(low[i] < root[i])) low[i] = root[i] = -kInfinity;
  }
}

void TailDraws::add_interval(const double* from, const double* to) {
  const std::size_t number = interval_count_++;
  root_count_ = 2 * interval_count_;
  while (further_ends_.size() + 2 < root_count_) further_ends_.emplace_back(kBatch);
  double* highs = number == 0 ? root.data() : further_ends_[2 * number - 2].data();
  double* lows = number == 0 ? low.data() : further_ends_[2 * number - 1].data();
  for (std::size_t i = 0; i < kBatch; ++i) {
    lows[i] = std::max(from[i], cell_low[i]);
    highs[i] = std::min(to[i], cell_high[i]);
    if (!(lows[i] < highs[i])) lows[i] = highs[i] = -kInfinity;
  }
}

void TailDraws::weigh_root(const double* place, double* out) {
  double at[kBatch];
  double peak[kBatch];
  for (std::size_t i = 0; i < kBatch; ++i) {
    at[i] = place[i] > cell_low[i] && place[i] < cell_high[i] ? place[i] : 0.0;
    peak[i] = x_.log_strike();
    sum_[i] = 0.0;
  }
  // Without shorts no position exceeds x.
  for (std::size_t r = 0; r < held_ && longs_ < held_; ++r) {
    const double* intercept = intercepts.row(r);
    const double* slope = slopes.row(r);
    for (std::size_t i = 0; i < kBatch; ++i)
      peak[i] = std::max(peak[i], intercept[i] + slope[i] * at[i]);
  }
  for (std::size_t r = 0; r < held_; ++r) {
    const double* intercept = intercepts.row(r);
    const double* slope = slopes.row(r);
    double term[kBatch + kPadding];
    for (std::size_t i = 0; i < kBatch; ++i)
      term[i] = std::min(0.0, intercept[i] + slope[i] * at[i] - peak[i]);
    kernels().exp(kBatch, term, 0.0, term);
    const double sign = r < longs_ ? 1.0 : -1.0;
    for (std::size_t i = 0; i < kBatch; ++i) sum_[i] += sign * slope[i] * term[i];
  }
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double steepness = std::abs(sum_[i]);
    out[i] =
        at[i] == place[i] && steepness > 0.0
            ? log_weight[i] - 0.5 * square(at[i]) - kLogRootTwoPi - std::log(steepness) - peak[i]
            : -kInfinity;
  }
}

void TailDraws::move_to_roots() {
  if (!atoms.has_row(root_count_ - 1)) atoms = atom_log_weights = Panel(root_count_, kBatch);
  atom_count = 0;
  for (std::size_t k = 0; k < root_count_; ++k) {
    bool has_root = k == 0;
    for (std::size_t i = 0; i < kBatch; ++i)
      has_root = has_root || (end(k)[i] > cell_low[i] && end(k)[i] < cell_high[i]);
    if (!has_root) continue;
    std::copy_n(end(k), kBatch, atoms.row(atom_count));
    weigh_root(end(k), atom_log_weights.row(atom_count++));
  }
}

template <class Write>
void TailDraws::add_intervals(double* out, const Write& write) {
  write(0, out);
  for (std::size_t number = 1; number < interval_count_; ++number) {
    write(number, part_.data());
    for (std::size_t i = 0; i < kBatch; ++i) out[i] = log_add(out[i], part_[i]);
  }
}

void TailDraws::log_open_terms(std::size_t number, const double* intercept, const double* slope,
                               double* out) {
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double c = intercept != nullptr ? intercept[i] : 0.0;
    const double k = slope != nullptr ? slope[i] : 0.0;
    const Interval open = interval(i, number);
    out[i] = open.high > -kInfinity ? log_weight[i] + c + 0.5 * k * k : 0.0;
    intervals_.set(i, {open.low - k, open.high - k, open.width});
  }
  kernels().normal_log_masses(kBatch, intervals_.arrays(), scratch_.data());
  for (std::size_t i = 0; i < kBatch; ++i) out[i] += scratch_[i];
}

void TailDraws::log_terms(const double* intercept, const double* slope, double* out) {
  if (atom_count == 0) {
    add_intervals(out, [&](std::size_t number, double* part) {
      log_open_terms(number, intercept, slope, part);
    });
    return;
  }
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double c = intercept != nullptr ? intercept[i] : 0.0;
    const double k = slope != nullptr ? slope[i] : 0.0;
    out[i] = -kInfinity;
    for (std::size_t a = 0; a < atom_count; ++a) {
      const double weight = atom_log_weights.row(a)[i];
      if (weight > -kInfinity) out[i] = log_add(out[i], weight + c + k * atoms.row(a)[i]);
    }
  }
}

void TailDraws::log_interval_shortfalls(std::size_t number, double* out) {
  log_open_terms(number, nullptr, nullptr, out);
  const double* from = end(2 * number + 1);
  const double* to = end(2 * number);
  // The terms are counted in about the largest so far. Without shorts that is x.
  double peak[kBatch];
  double nearest[kBatch];
  for (std::size_t i = 0; i < kBatch; ++i) {
    peak[i] = x_.log_strike();
    sum_[i] = x_.sign;
    nearest[i] = square(std::min(std::max(0.0, from[i]), to[i]));
  }
  // Reading a run of rows for that brings them into cache.
  for (std::size_t last = held_, first = 0; last > 0; last = first) {
    const bool is_short = last > longs_;
    first = last - std::min(kCachedRows, is_short ? last - longs_ : last);
    double higher[kBatch];
    std::copy_n(peak, kBatch, higher);
    for (std::size_t r = first; r < last && longs_ < held_; ++r) {
      const double* intercept = intercepts.row(r);
      const double* slope = slopes.row(r);
      for (std::size_t i = 0; i < kBatch; ++i) {
        const double g = std::min(std::max(slope[i], from[i]), to[i]);
        higher[i] = std::max(higher[i], intercept[i] + slope[i] * g - 0.5 * (g * g - nearest[i]));
      }
    }
    double factor[kBatch + kPadding];
    for (std::size_t i = 0; i < kBatch; ++i)
      factor[i] = higher[i] > peak[i] ? peak[i] - higher[i] : 0.0;
    kernels().exp(kBatch, factor, 0.0, factor);
    for (std::size_t i = 0; i < kBatch; ++i) {
      sum_[i] *= factor[i];
      peak[i] = higher[i];
      factor[i] = -scratch_[i] - peak[i];
    }
    kernels().add_partial_means(kBatch, rows(first, last), from, to, factor, is_short ? 1.0 : -1.0,
                                sum_.data());
  }
  for (std::size_t i = 0; i < kBatch; ++i)
    out[i] = sum_[i] > 0.0 && to[i] > from[i] ? out[i] + peak[i] + std::log(sum_[i]) : -kInfinity;
}

void TailDraws::log_shortfalls(double* out) {
  add_intervals(
      out, [this](std::size_t number, double* part) { log_interval_shortfalls(number, part); });
}

// Each interval takes the place of those before it with its share of the mass so far.
void TailDraws::draw_points(RandomState& state, double* points, double* log_weights) {
  for (std::size_t number = 0; number < interval_count_; ++number) {
    for (std::size_t i = 0; i < kBatch; ++i) intervals_.set(i, interval(i, number));
    kernels().uniforms(state, kBatch, sum_.data());
    kernels().truncated_quantiles(kBatch, intervals_.arrays(), sum_.data(), part_.data(),
                                  scratch_.data());
    if (number > 0) kernels().uniforms(state, kBatch, sum_.data());
    for (std::size_t i = 0; i < kBatch; ++i) {
      log_weights[i] = number > 0 ? log_add(log_weights[i], scratch_[i]) : scratch_[i];
      if (number == 0 || std::log(sum_[i]) < scratch_[i] - log_weights[i]) points[i] = part_[i];
    }
  }
  kernels().add_scaled(kBatch, 1.0, log_weight.data(), log_weights);
}

}  // namespace fartail::detail
