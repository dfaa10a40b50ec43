#include "pricing/tilts/sum_tilts.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fartail/cancel.hpp"
#include "pricing/tilts/linear_form.hpp"

namespace fartail::detail {
namespace {

// Distances between two sets of shares, in the 1-norm.
constexpr double kSettled = 1e-4;
constexpr double kSameMode = 0.03;
// A mode this far below the best, in logs, cannot move the price.
constexpr double kNegligibleMode = 25.0;
// After this many assets in a row lead to known modes, the less likely ones are not tried.
constexpr std::size_t kMostFruitlessStarts = 32;

double distance(const Matrix& a, const Matrix& b) {
  double total = 0.0;
  for (std::size_t t = 0; t < a.size(); ++t) total += std::abs(a.data()[t] - b.data()[t]);
  return total;
}

/// The shares along the dominating path of a mode's proxy.
Matrix next_shares(const ExponentialSum& sum, const Mode& mode) {
  return sum.shares_along(LinearForm(sum.process, sum.grid, mode.shares).mean_path(mode.u));
}

/// Climbs from `shares`, and adds the mode that it reaches unless that is known. Moving a call's
/// proxy to touch the sum on its own dominating path can only raise its bound.
void climb(const ExponentialSum& sum, Matrix shares, std::vector<Mode>& modes) {
  for (int iteration = 0;; ++iteration) {
    check_cancelled();
    for (const Mode& mode : modes) {
      if (distance(mode.shares, shares) < kSameMode) return;
    }
    Mode mode = mode_with(sum, shares);
    shares = next_shares(sum, mode);
    if (!(distance(mode.shares, shares) > kSettled) || iteration == 100) {
      modes.push_back(std::move(mode));
      return;
    }
  }
}

/// For a put the same move overshoots, so it is halved until it lowers the bound.
Mode descend(const ExponentialSum& sum) {
  Mode best = mode_with(sum, sum.forward_shares());
  double length = 1.0;
  for (int iteration = 0; iteration < 100 && length > 1e-4; ++iteration) {
    check_cancelled();
    Matrix shares = next_shares(sum, best);
    if (!(distance(best.shares, shares) > kSettled)) break;
    for (std::size_t t = 0; t < shares.size(); ++t) {
      shares.data()[t] = length * shares.data()[t] + (1.0 - length) * best.shares.data()[t];
    }
    Mode trial = mode_with(sum, std::move(shares));
    if (trial.log_bound < best.log_bound) {
      best = std::move(trial);
    } else {
      length *= 0.5;
    }
  }
  return best;
}

/// The shares of the forward among the terms (fixing, asset) that `is_used` picks.
template <class Picker>
Matrix shares_among(const ExponentialSum& sum, const Picker& is_used) {
  Matrix mask(sum.log_terms.rows(), sum.log_terms.cols());
  for (std::size_t t = 0; t < mask.size(); ++t) {
    mask.data()[t] = is_used(t / mask.cols(), t % mask.cols()) ? 0.0 : -kInfinity;
  }
  return sum.shares_along(mask);
}

Matrix shares_of_asset(const ExponentialSum& sum, std::size_t asset, std::size_t first_fixing) {
  return shares_among(
      sum, [&](std::size_t j, std::size_t i) { return i == asset && j >= first_fixing; });
}

/// The assets held, starting with the one most likely to carry the call alone.
std::vector<std::size_t> assets_by_reach(const ExponentialSum& sum) {
  std::vector<std::size_t> assets;
  std::vector<double> reach(sum.log_terms.cols());
  for (std::size_t i = 0; i < reach.size(); ++i) {
    if (sum.log_terms(0, i) == -kInfinity) continue;
    check_cancelled();
    reach[i] = mode_with(sum, shares_of_asset(sum, i, 0)).log_bound;
    assets.push_back(i);
  }
  std::stable_sort(assets.begin(), assets.end(),
                   [&](std::size_t a, std::size_t b) { return reach[a] > reach[b]; });
  return assets;
}

/// Climbs from each asset alone, and from ever earlier single fixings.
void add_other_modes(const ExponentialSum& sum, std::vector<Mode>& modes) {
  const std::size_t steps = sum.log_terms.rows();
  const bool by_fixing = steps > 1 && sum.row_share == 0.0;
  if (sum.log_terms.cols() > 1) {
    std::size_t fruitless = 0;
    for (const std::size_t asset : assets_by_reach(sum)) {
      const std::size_t known = modes.size();
      climb(sum, shares_of_asset(sum, asset, 0), modes);
      if (by_fixing) climb(sum, shares_of_asset(sum, asset, steps - 1), modes);
      fruitless = modes.size() == known ? fruitless + 1 : 0;
      if (fruitless == kMostFruitlessStarts) break;
    }
  }
  for (std::size_t count = steps; count > 0 && by_fixing; count /= 4) {
    climb(sum, shares_among(sum, [&](std::size_t j, std::size_t) { return j + 1 == count; }),
          modes);
  }
}

}  // namespace

Mode mode_with(const ExponentialSum& sum, Matrix shares) {
  const LinearForm form(sum.process, sum.grid, shares);
  const auto optimum = form.optimum(sum.kind, sum.shape, sum.proxy_log_strike(shares));
  return {std::move(shares), optimum.u, form.tilt(optimum.u), optimum.log_bound};
}

Mode first_mode(const ExponentialSum& sum) {
  if (sum.is_log_linear()) return mode_with(sum, sum.forward_shares());
  if (sum.kind == Kind::put)
    return sum.row_share > 0.0 ? descend(sum) : mode_with(sum, put_shares(sum));
  std::vector<Mode> modes;
  climb(sum, sum.forward_shares(), modes);
  return modes.front();
}

std::vector<Mode> find_modes(const ExponentialSum& sum) {
  std::vector<Mode> modes{first_mode(sum)};
  if (sum.kind == Kind::put || sum.is_log_linear()) return modes;
  add_other_modes(sum, modes);
  std::stable_sort(modes.begin(), modes.end(),
                   [](const Mode& a, const Mode& b) { return a.log_bound > b.log_bound; });
  while (modes.back().log_bound < modes.front().log_bound - kNegligibleMode) modes.pop_back();
  return modes;
}

Mixture share_measures(const Matrix& log_terms) {
  Mixture mixture(log_terms.rows(), log_terms.cols());
  for (std::size_t i = 0; i < log_terms.cols(); ++i) {
    if (log_terms(0, i) == -kInfinity) continue;
    std::vector<double> unit(log_terms.cols(), 0.0);
    unit[i] = 1.0;
    const std::size_t row = mixture.add_parameter(std::move(unit));
    for (std::size_t j = 0; j < log_terms.rows(); ++j) {
      mixture.add_component(log_terms(j, i), std::vector<Mixture::Leg>{{j + 1, row}});
    }
  }
  return mixture;
}

Mixture sum_tilts(const ExponentialSum& sum) {
  Mixture mixture(sum.log_terms.rows(), sum.log_terms.cols());
  for (const Mode& mode : find_modes(sum)) mixture.add_component(mode.log_bound, mode.tilt);
  // A log-concave payoff's own tilt bounds its weights.
  if (sum.kind == Kind::call && !sum.is_log_linear()) {
    mixture.blend(share_measures(sum.log_terms), kDefensiveShare);
  }
  return mixture;
}

}  // namespace fartail::detail
