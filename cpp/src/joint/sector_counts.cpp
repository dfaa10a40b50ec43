#include "joint/sector_counts.hpp"

#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// Each subset's integrand is log-concave and no wider than the prior, so less than 1e-11 of it lies
// this far past its peak.
constexpr double kFactorMargin = 7.0;
// Past this score a member's chance has stopped pulling on the factor.
constexpr double kSettledScore = 2.0;
// Past this the prior is below exp(-5e7), and callers keep their bounds far nearer.
constexpr double kFarthestFactor = 1e4;
// A finite log, with room for sums, that stands for -inf.
constexpr double kLogNever = -1e300;
// For the cost alone: the span of the nodes at an ordinary depth.
constexpr double kUsualSpan = 20.0;

}  // namespace

Vector add_counts(const Vector& first, const Vector& second, std::size_t k) {
  Vector sum(std::min(first.size() + second.size() - 1, k + 1));
  Vector tails = second;
  for (std::size_t j = tails.size() - 1; j-- > 0;) tails[j] = log_add(tails[j], tails[j + 1]);
  Vector terms;
  for (std::size_t n = 0; n < sum.size(); ++n) {
    terms.clear();
    const std::size_t least = n < second.size() ? 0 : n + 1 - second.size();
    for (std::size_t i = least; i <= n && i < first.size(); ++i)
      terms.push_back(first[i] + (n == k ? tails : second)[n - i]);
    sum[n] = log_sum(terms.data(), terms.size());
  }
  return sum;
}

SectorCount::SectorCount(Vector slopes, std::size_t k, double spacing)
    : slopes_(std::move(slopes)),
      top_(std::min(k, slopes_.size())),
      step_(spacing / std::sqrt(1.0 + dot(slopes_, slopes_))),
      logs_(top_ + 1, kBatch) {}

double SectorCount::cost() const {
  return kUsualSpan / step_ * static_cast<double>(slopes_.size()) * (3.0 + 0.7 * top_);
}

// A member pulls until its chance is settled, and with a force of at most its slope times its
// score, against the prior's y.
double SectorCount::extent(const Vector& scores, double side) const {
  double settled = 0.0;
  double force = 0.0;
  for (std::size_t i = 0; i < slopes_.size(); ++i) {
    const double slope = side * slopes_[i];
    const double shortfall = kSettledScore - scores[i];
    if (slope <= 0.0 || shortfall <= 0.0) continue;
    settled = std::max(settled, shortfall / slope);
    force += shortfall * slope;
  }
  return std::min({settled, force, kFarthestFactor}) + kFactorMargin;
}

void SectorCount::add_member(std::size_t member, double score, std::size_t n) {
  const auto apply = kernels().elementary;
  for (std::size_t i = 0; i < n; ++i) {
    hit_[i] = score + slopes_[member] * nodes_[i];
    miss_[i] = -hit_[i];
  }
  apply(Elementary::log_normal_cdf, n, hit_.data(), hit_.data());
  apply(Elementary::log_normal_cdf, n, miss_.data(), miss_.data());
  for (std::size_t j = std::min(member + 1, top_); j > 0; --j) {
    double* count = logs_.row(j);
    const double* below = logs_.row(j - 1);
    const double leaves = j == top_ ? 0.0 : 1.0;
#pragma omp simd
    for (std::size_t i = 0; i < n; ++i) {
      const double stay = count[i] + leaves * miss_[i];
      const double rise = below[i] + hit_[i];
      count[i] = std::max(stay, rise);
      gap_[i] = -std::abs(stay - rise);
    }
    if (j > member) continue;  // reached for the first time
    apply(Elementary::softplus, n, gap_.data(), gap_.data());
    kernels().add_scaled(n, 1.0, gap_.data(), count);
  }
  kernels().add_scaled(n, 1.0, miss_.data(), logs_.row(0));
}

Vector SectorCount::log_law(const Vector& scores, double offset) {
  const bool has_factor = dot(slopes_, slopes_) > 0.0;
  const double first = has_factor ? offset - std::ceil(extent(scores, -1.0) / step_) : 0.0;
  const auto nodes =
      static_cast<std::size_t>(has_factor ? extent(scores, 1.0) / step_ - first + 1.0 : 1.0);
  const double log_unit = has_factor ? std::log(step_) - kLogRootTwoPi : 0.0;
  Vector law(top_ + 1, -kInfinity);
  for (std::size_t done = 0; done < nodes; done += kBatch) {
    if (done > 0) check_cancelled();
    const std::size_t n = std::min(kBatch, nodes - done);
    for (std::size_t i = 0; i < n; ++i) {
      nodes_[i] = (first + static_cast<double>(done + i)) * step_;
      logs_.row(0)[i] = log_unit - 0.5 * square(nodes_[i]);
    }
    for (std::size_t j = 1; j <= top_; ++j) std::fill_n(logs_.row(j), n, kLogNever);
    for (std::size_t member = 0; member < slopes_.size(); ++member)
      add_member(member, scores[member], n);
    for (std::size_t j = 0; j <= top_; ++j) law[j] = log_add(law[j], log_sum(logs_.row(j), n));
  }
  return law;
}

}  // namespace fartail::detail
