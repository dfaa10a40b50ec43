// With the side received replaced by its geometric mean, and that taken as numeraire, an option
// with shorts is a put on the side owed, which has one mode.
#include <numeric>

#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// A start's shares are at least this, from which they can still grow, and its total is at most
// the second number, which a perfect hedge would otherwise take to infinity.
constexpr double kLeastStartingShare = 1e-12;
constexpr double kLargestStartingTilt = 1e6;
// A start outside the domain shrinks by this factor, then by its square, and so on.
constexpr double kFirstStartingCut = 0.95;

/// The proxy of the side that a sum with shorts receives.
Numeraire received_mean(const SignedSum& sum, const Matrix& shares) {
  Numeraire mean{0.0, Vector(shares.size())};
  double left = 1.0;
  for (std::size_t t = 0; t < shares.size(); ++t) {
    if (!sum.receives(t % shares.cols()) || shares.data()[t] == 0.0) continue;
    const double share = mean.shares[t] = std::abs(shares.data()[t]);
    mean.log_level += share * (sum.log_terms.data()[t] - std::log(share));
    left -= share;
  }
  if (sum.receives_strike() && sum.log_strike > -kInfinity && left > 0.0)
    mean.log_level += left * (sum.log_strike - std::log(left));
  return mean;
}

/// The multipliers of the side that it owes, in proportion to these shares.
Vector owed_multipliers(const SignedSum& sum, const Matrix& shares, double total) {
  Vector q(shares.size());
  double left = 1.0;
  for (std::size_t t = 0; t < shares.size(); ++t) {
    if (!sum.is_held(t % shares.cols()) || sum.receives(t % shares.cols())) continue;
    q[t] = total * std::max(std::abs(shares.data()[t]), kLeastStartingShare);
    left -= std::abs(shares.data()[t]);
  }
  if (!sum.receives_strike() && sum.log_strike > -kInfinity)
    q.push_back(total * std::max(left, kLeastStartingShare));
  return q;
}

}  // namespace

Mode exchange_mode(const SignedSum& sum, Matrix shares) {
  const double sign = sign_of(sum.kind);
  const bool vanilla = sum.shape == Shape::vanilla;
  // The proxies' own tilt is the start. It is that of a put on what is owed over what is received.
  Matrix ratio = shares;
  for (std::size_t t = 0; t < ratio.size(); ++t) ratio.data()[t] *= -sign;
  const double log_level = -sign * sum.proxy_log_strike(shares);
  double total = -sum.law->log_mgf(std::move(ratio))->optimum(Kind::put, sum.shape, log_level).u;
  if (total == 0.0 && !vanilla) return {*sum.law, shares, sum.kind, sum.shape, -sign * log_level};
  total = std::fmin(total, kLargestStartingTilt);
  const Numeraire against = received_mean(sum, shares);
  // The numeraire may take that tilt out of the domain, in which it lies itself.
  std::optional<DualMinimum> found;
  double cut = kFirstStartingCut;
  while (!found && cut > kEpsilon) {
    found = minimise_dual(sum, against, owed_multipliers(sum, shares, total));
    total *= cut;
    cut *= cut;
  }
  if (!found) return {*sum.law, shares, sum.kind, sum.shape, -sign * log_level};
  const DualMinimum& best = *found;

  total = std::accumulate(best.q.begin(), best.q.end(), 0.0);
  Matrix multipliers = shares;
  for (std::size_t t = 0; t < shares.size(); ++t) {
    shares.data()[t] = sign * (against.shares[t] - best.q[t] / total);
    multipliers.data()[t] = (total + (vanilla ? 1.0 : 0.0)) * against.shares[t] - best.q[t];
  }
  const auto form = sum.law->log_mgf(std::move(multipliers));
  Mode mode;
  mode.shares = std::move(shares);
  mode.u = sign * total;
  mode.tilt = form->tilt(1.0);
  mode.log_bound = best.value + (vanilla ? against.log_level : 0.0);
  mode.path = form->mean_path(1.0);
  mode.log_mgf = form->at(1.0).value;
  return mode;
}

}  // namespace fartail::detail
