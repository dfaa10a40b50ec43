#include <algorithm>
#include <cmath>
#include <utility>

#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"
#include "pricing/tilts/linear_form.hpp"
#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {
namespace {

constexpr double kDefensiveShare = 0.1;
// Distances between two sets of shares, in the 1-norm.
constexpr double kSettled = 1e-5;
constexpr double kSameMode = 0.03;
// A mode this far below the best, in logs, cannot move the price.
constexpr double kNegligibleMode = 25.0;
// After this many assets in a row lead to known modes, the less likely ones are not tried.
constexpr std::size_t kMostFruitlessStarts = 32;

/// A local maximum of log payoff minus action: one way for the call to be exercised.
struct Mode {
  Matrix shares;
  Matrix tilt;
  double log_bound;
};

double distance(const Matrix& a, const Matrix& b) {
  double total = 0.0;
  for (std::size_t t = 0; t < a.size(); ++t) total += std::abs(a.data()[t] - b.data()[t]);
  return total;
}

/// Climbs from `shares`, and adds the mode that it reaches unless that is known. Moving the
/// geometric proxy to touch the sum on its own dominating path can only raise its bound.
void climb(const ExponentialSum& sum, Matrix shares, std::vector<Mode>& modes) {
  for (int iteration = 0;; ++iteration) {
    check_cancelled();
    for (const Mode& mode : modes) {
      if (distance(mode.shares, shares) < kSameMode) return;
    }
    const LinearForm form(sum.process, sum.grid, shares);
    const auto optimum = form.vanilla_optimum(Kind::call, sum.proxy_log_strike(shares));
    Matrix next = sum.shares_along(form.mean_path(optimum.u));
    if (!(distance(next, shares) > kSettled) || iteration == 100) {
      modes.push_back({std::move(shares), form.tilt(optimum.u), optimum.log_bound});
      return;
    }
    shares = std::move(next);
  }
}

/// The shares of the forward among the terms (fixing, asset) that `is_used` picks.
template <class Picker>
Matrix forward_shares(const ExponentialSum& sum, const Picker& is_used) {
  Matrix mask(sum.log_terms.rows(), sum.log_terms.cols());
  for (std::size_t t = 0; t < mask.size(); ++t) {
    mask.data()[t] = is_used(t / mask.cols(), t % mask.cols()) ? 0.0 : -kInfinity;
  }
  return sum.shares_along(mask);
}

Matrix shares_of_asset(const ExponentialSum& sum, std::size_t asset, std::size_t first_fixing) {
  return forward_shares(
      sum, [&](std::size_t j, std::size_t i) { return i == asset && j >= first_fixing; });
}

/// The assets held, starting with the one most likely to carry the call alone.
std::vector<std::size_t> assets_by_reach(const ExponentialSum& sum) {
  std::vector<std::size_t> assets;
  std::vector<double> reach(sum.log_terms.cols());
  for (std::size_t i = 0; i < reach.size(); ++i) {
    if (sum.log_terms(0, i) == -kInfinity) continue;
    check_cancelled();
    const Matrix shares = shares_of_asset(sum, i, 0);
    const LinearForm form(sum.process, sum.grid, shares);
    reach[i] = form.vanilla_optimum(Kind::call, sum.proxy_log_strike(shares)).log_bound;
    assets.push_back(i);
  }
  std::stable_sort(assets.begin(), assets.end(),
                   [&](std::size_t a, std::size_t b) { return reach[a] > reach[b]; });
  return assets;
}

/// Starts from the forward, from each asset alone, and from ever earlier single fixings.
std::vector<Mode> find_modes(const ExponentialSum& sum) {
  const std::size_t steps = sum.log_terms.rows();
  std::vector<Mode> modes;
  climb(sum, forward_shares(sum, [](std::size_t, std::size_t) { return true; }), modes);
  if (sum.log_terms.cols() > 1) {
    std::size_t fruitless = 0;
    for (const std::size_t asset : assets_by_reach(sum)) {
      const std::size_t known = modes.size();
      climb(sum, shares_of_asset(sum, asset, 0), modes);
      if (steps > 1) climb(sum, shares_of_asset(sum, asset, steps - 1), modes);
      fruitless = modes.size() == known ? fruitless + 1 : 0;
      if (fruitless == kMostFruitlessStarts) break;
    }
  }
  for (std::size_t count = steps; count > 0 && steps > 1; count /= 4) {
    climb(sum, forward_shares(sum, [&](std::size_t j, std::size_t) { return j + 1 == count; }),
          modes);
  }
  return modes;
}

/// The measures that take each term as numeraire. Mixed in proportion to the forwards, their
/// density is the sum over its mean, so the weighted payoff is bounded in any model.
void add_share_measures(const ExponentialSum& sum, Mixture& mixture) {
  const Matrix& log_terms = sum.log_terms;
  const double shift = std::log(kDefensiveShare) - log_sum(log_terms.data(), log_terms.size());
  for (std::size_t i = 0; i < log_terms.cols(); ++i) {
    if (log_terms(0, i) == -kInfinity) continue;
    std::vector<double> unit(log_terms.cols(), 0.0);
    unit[i] = 1.0;
    const std::size_t row = mixture.add_parameter(std::move(unit));
    for (std::size_t j = 0; j < log_terms.rows(); ++j) {
      mixture.add_component(log_terms(j, i) + shift, std::vector<Mixture::Leg>{{j + 1, row}});
    }
  }
}

}  // namespace

Mixture call_tilts(const ExponentialSum& sum) {
  const std::vector<Mode> modes = find_modes(sum);
  const double* log_terms = sum.log_terms.data();
  const auto is_held = [](double log_term) { return log_term > -kInfinity; };
  // A call on one term is log-concave, and its own tilt bounds the weights.
  if (std::count_if(log_terms, log_terms + sum.log_terms.size(), is_held) == 1) {
    return Mixture::of(modes.front().tilt);
  }
  double log_total = -kInfinity;
  for (const Mode& mode : modes) log_total = log_add(log_total, mode.log_bound);
  Mixture mixture(sum.log_terms.rows(), sum.log_terms.cols());
  for (const Mode& mode : modes) {
    const double log_share = mode.log_bound - log_total;
    if (log_share > -kNegligibleMode) {
      mixture.add_component(log_share + std::log1p(-kDefensiveShare), mode.tilt);
    }
  }
  add_share_measures(sum, mixture);
  return mixture;
}

}  // namespace fartail::detail
