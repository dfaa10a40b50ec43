#include "joint/count_tail.hpp"

#include "fartail/arrays.hpp"

namespace fartail::detail {
namespace {

// Above this score an event is as good as certain, and its odds are still finite.
constexpr double kCertain = 30.0;
// The same for the log of a chance; and a finite log, with room for sums, that stands for -inf.
constexpr double kLogCertain = -1e-20;
constexpr double kLogImpossible = -1e300;

}  // namespace

CountTail::CountTail(std::size_t d, std::size_t k)
    : scores(d, kBatch),
      d_(d),
      k_(k),
      hit_(d, kBatch),
      miss_(d, kBatch),
      log_norms_(d, kBatch),
      counts_(k + 1, kBatch) {}

void CountTail::tilt(std::size_t n) {
  const auto apply = kernels().elementary;
  for (std::size_t e = 0; e < d_; ++e) {
    double* log_odds = hit_.row(e);
    apply(Elementary::log_rest, n, log_odds, log_norms_.row(e));
    kernels().add_scaled(n, -1.0, log_norms_.row(e), log_odds);
  }
  Vector column(d_);
  const double log_odds_at_k = std::log(k_ / (d_ - k_ + 1.0));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t e = 0; e < d_; ++e) column[e] = -hit_.row(e)[i];
    std::nth_element(column.data(), &column[k_ - 1], column.data() + d_);
    tilts_[i] = std::max(0.0, log_odds_at_k + column[k_ - 1]);
  }
  for (std::size_t e = 0; e < d_; ++e) {
    double* hit = hit_.row(e);
    double* miss = miss_.row(e);
    kernels().add_scaled(n, 1.0, tilts_.data(), hit);
    apply(Elementary::softplus, n, hit, miss);
    for (std::size_t i = 0; i < n; ++i) {
      log_norms_.row(e)[i] += miss[i];
      hit[i] -= miss[i];
      miss[i] = -miss[i];
    }
    kernels().exp(n, hit, 0.0, hit);
    kernels().exp(n, miss, 0.0, miss);
  }
}

void CountTail::evaluate(std::size_t n, double* out) {
  for (std::size_t e = 0; e < d_; ++e) {
    for (std::size_t i = 0; i < n; ++i) hit_.row(e)[i] = std::min(scores.row(e)[i], kCertain);
    kernels().elementary(Elementary::log_normal_cdf, n, hit_.row(e), hit_.row(e));
  }
  recurse(n, out);
}

void CountTail::evaluate_logs(std::size_t n, double* out) {
  for (std::size_t e = 0; e < d_; ++e) {
    for (std::size_t i = 0; i < n; ++i)
      hit_.row(e)[i] = std::min(std::max(kLogImpossible, scores.row(e)[i]), kLogCertain);
  }
  recurse(n, out);
  for (std::size_t i = 0; i < n; ++i)
    out[i] = out[i] < 0.5 * kLogImpossible ? -kInfinity : std::min(out[i], 0.0);
}

// It starts from the logs of the chances, in hit_.
void CountTail::recurse(std::size_t n, double* out) {
  tilt(n);
  double* untilt = scratch_.data();
  for (std::size_t i = 0; i < n; ++i) {
    untilt[i] = -tilts_[i];
    out[i] = -tilts_[i] * k_;
  }
  kernels().exp(n, untilt, 0.0, untilt);
  for (std::size_t j = 0; j <= k_; ++j) std::fill_n(counts_.row(j), n, j == 0 ? 1.0 : 0.0);
  for (std::size_t e = 0; e < d_; ++e) {
    const double* hit = hit_.row(e);
    const double* miss = miss_.row(e);
    double* enough = counts_.row(k_);
    const double* nearly = counts_.row(k_ - 1);
    for (std::size_t i = 0; i < n; ++i)
      enough[i] = enough[i] * (miss[i] + hit[i] * untilt[i]) + nearly[i] * hit[i];
    // Lower counts can no longer reach k.
    const std::size_t lowest = std::max<std::size_t>(1, k_ + e + 1 > d_ ? k_ + e + 1 - d_ : 0);
    for (std::size_t j = std::min(k_ - 1, e + 1); j >= lowest; --j) {
      double* count = counts_.row(j);
      const double* below = counts_.row(j - 1);
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i) count[i] = count[i] * miss[i] + below[i] * hit[i];
    }
    for (std::size_t i = 0; i < n; ++i) counts_.row(0)[i] *= miss[i];
    kernels().add_scaled(n, 1.0, log_norms_.row(e), out);
  }
  kernels().log(n, counts_.row(k_), scratch_.data());
  kernels().add_scaled(n, 1.0, scratch_.data(), out);
}

// An event matters when exactly k - 1 of the others happen.
Vector CountTail::gradient() const {
  const auto add_event = [this](std::size_t e, const double* from, double* to) {
    for (std::size_t j = k_; j-- > 0;)
      to[j] = from[j] * miss_.row(e)[0] + (j > 0 ? from[j - 1] * hit_.row(e)[0] : 0.0);
  };
  Matrix before(d_, k_);
  before(0, 0) = 1.0;
  for (std::size_t e = 1; e < d_; ++e) add_event(e - 1, before.row(e - 1), before.row(e));
  Vector after(before.row(0), before.row(0) + k_);
  Vector slopes(d_);
  for (std::size_t e = d_; e-- > 0;) {
    double others = 0.0;
    for (std::size_t j = 0; j < k_; ++j) others += before(e, j) * after[k_ - 1 - j];
    slopes[e] = std::exp(std::log(others / counts_.row(k_)[0]) + tilts_[0] - log_norms_.row(e)[0] -
                         0.5 * square(scores.row(e)[0]) - kLogRootTwoPi);
    add_event(e, after.data(), after.data());
  }
  return slopes;
}

}  // namespace fartail::detail
