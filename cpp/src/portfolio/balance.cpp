#include "portfolio/balance.hpp"

#include "numerics/roots.hpp"

namespace fartail::detail {
namespace {

// The search for a closing takes this many steps outwards. Each goes this much beyond Newton's, so
// that a convex gap is passed, but to no more than this multiple of the distance so far.
constexpr int kMostOutwardSteps = 10;
constexpr double kOutwardOvershoot = 1.2;
constexpr double kOutwardGrowth = 4.0;
constexpr double kClosingAccuracy = 1e-7;

}  // namespace

Balance::Balance(const Holdings& holdings, const Threshold& x, double root, Vector centre)
    : root_time(root),
      means(std::move(centre)),
      shares(means.size()),
      longs_(holdings.longs),
      log_debt_(x.sign < 0.0 ? x.log_strike() : -kInfinity),
      log_claim_(x.sign > 0.0 ? x.log_strike() : -kInfinity),
      scratch_(means.size()) {
  starts_above = move_to(means, 0.0) > 0.0;
  centre_gap = move_to(means, 0.0);
  log_centre = log_larger;
}

double Balance::weigh_side(std::size_t first, std::size_t last, double log_constant, double sign) {
  const std::size_t n = last - first;
  double* logs = shares.data() + first;
  const double peak = std::max(kernels().largest(n, logs), log_constant);
  if (n == 0) return peak;
  for (std::size_t i = 0; i < n; ++i) scratch_[i] = logs[i] - peak;
  kernels().exp(n, scratch_.data(), 0.0, scratch_.data());
  const double total = std::exp(log_constant - peak) +
                       static_cast<double>(n) * kernels().summarise(n, scratch_.data()).mean;
  std::fill_n(logs, n, 0.0);
  kernels().add_scaled(n, sign / total, scratch_.data(), logs);
  return peak + std::log(total);
}

double Balance::move_to(const Vector& moves, double amount) {
  shares = means;
  kernels().add_scaled(size(), root_time * amount, moves.data(), shares.data());
  const double sign = starts_above ? 1.0 : -1.0;
  const double log_longs = weigh_side(0, longs_, log_debt_, sign);
  const double log_shorts = weigh_side(longs_, size(), log_claim_, -sign);
  log_larger = starts_above ? log_longs : log_shorts;
  return sign * (log_longs - log_shorts);
}

std::optional<double> Balance::close_along(const Vector& moves, double guess) {
  double low = 0.0;
  double high = guess;
  double gap = move_to(moves, high);
  for (int step = 0; !(gap <= 0.0); ++step) {
    if (step == kMostOutwardSteps || !std::isfinite(gap)) return std::nullopt;
    const double fall = -slope(moves);
    const double farthest = kOutwardGrowth * high + 1.0;
    low = high;
    high = fall > 0.0 ? std::min(high * (1.0 + kClosingAccuracy) + kOutwardOvershoot * gap / fall,
                                 farthest)
                      : farthest;
    gap = move_to(moves, high);
  }
  const double newton = high - gap / slope(moves);
  const auto closing = [&](double amount) {
    const double left = move_to(moves, amount);
    return ValueAndSlope{-left, -slope(moves)};
  };
  if (gap == 0.0) return high;
  return increasing_root(closing, low, high,
                         newton > low && newton < high ? newton : 0.5 * (low + high),
                         kClosingAccuracy);
}

void Balance::bend(Vector& moves, bool convex_part) const {
  moves.resize(size());
  for (const auto& [first, last] : {std::pair(std::size_t{0}, longs_), std::pair(longs_, size())}) {
    const bool is_rising = rises(first);
    const double mean = (is_rising ? -1.0 : 1.0) *
                        kernels().dot(last - first, shares.data() + first, moves.data() + first);
    const double scale = is_rising && convex_part ? 0.0 : 1.0;
    for (std::size_t i = first; i < last; ++i) moves[i] = scale * shares[i] * (moves[i] - mean);
  }
}

}  // namespace fartail::detail
