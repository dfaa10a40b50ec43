// A mode is a fixed point: the proxy's own dominating path must give the proxy's shares
// (Glasserman, Heidelberger and Shahabuddin 1999).
#include "sums/modes.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// Distances between two sets of shares, in the 1-norm: one that no longer changes the variance,
// and one within which a mode's tilt serves the other as well.
constexpr double kSettled = 1e-4;
constexpr double kSameMode = 0.03;
constexpr int kMostMoves = 100;
// A mode this far below the best, in logs, cannot move the price.
constexpr double kNegligibleMode = 25.0;
// After this many assets in a row lead to known modes, the less likely ones are not tried.
constexpr std::size_t kMostFruitlessStarts = 32;

/// Whether the payoff is log-concave. It then has one mode, whose own tilt bounds its weights.
bool is_log_concave(const SignedSum& sum) {
  return sum.is_log_linear() || (sum.kind == Kind::put && !sum.has_shorts());
}

double distance(const Matrix& a, const Matrix& b) {
  double total = 0.0;
  for (std::size_t t = 0; t < a.size(); ++t) total += std::abs(a.data()[t] - b.data()[t]);
  return total;
}

/// The shares along the dominating path of a mode's proxy.
Matrix next_shares(const SignedSum& sum, const Mode& mode) {
  return sum.shares_along(sum.law->log_mgf(mode.shares)->mean_path(mode.u));
}

/// Climbs from `shares`, and adds the mode that it reaches unless that is known. Moving a call's
/// proxy to touch the sum on its own dominating path can only raise its bound.
void climb(const SignedSum& sum, Matrix shares, std::vector<Mode>& modes) {
  for (int iteration = 0;; ++iteration) {
    check_cancelled();
    for (const Mode& mode : modes) {
      if (distance(mode.shares, shares) < kSameMode) return;
    }
    Mode mode = mode_with(sum, shares);
    shares = next_shares(sum, mode);
    if (!(distance(mode.shares, shares) > kSettled) || iteration == kMostMoves) {
      modes.push_back(std::move(mode));
      return;
    }
  }
}

/// For a put the same move overshoots, so it is halved until it lowers the bound.
Mode descend(const SignedSum& sum) {
  Mode best = mode_with(sum, sum.forward_shares());
  double length = 1.0;
  for (int iteration = 0; iteration < kMostMoves && length > kSettled; ++iteration) {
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
Matrix shares_among(const SignedSum& sum, const Picker& is_used) {
  Matrix mask(sum.log_terms.rows(), sum.log_terms.cols());
  for (std::size_t t = 0; t < mask.size(); ++t) {
    mask.data()[t] = is_used(t / mask.cols(), t % mask.cols()) ? 0.0 : -kInfinity;
  }
  return sum.shares_along(mask);
}

Matrix shares_of_asset(const SignedSum& sum, std::size_t asset, std::size_t first_fixing) {
  return shares_among(
      sum, [&](std::size_t j, std::size_t i) { return i == asset && j >= first_fixing; });
}

/// The long assets, starting with the one most likely to carry the call alone.
std::vector<std::size_t> assets_by_bound(const SignedSum& sum) {
  std::vector<std::size_t> assets;
  Vector bounds(sum.log_terms.cols());
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    if (sum.log_terms(0, i) == -kInfinity || sum.is_short(i)) continue;
    check_cancelled();
    bounds[i] = mode_with(sum, shares_of_asset(sum, i, 0)).log_bound;
    assets.push_back(i);
  }
  std::stable_sort(assets.begin(), assets.end(),
                   [&](std::size_t a, std::size_t b) { return bounds[a] > bounds[b]; });
  return assets;
}

/// Climbs from each asset alone, and from ever earlier single fixings.
void add_other_modes(const SignedSum& sum, std::vector<Mode>& modes) {
  const std::size_t steps = sum.log_terms.rows();
  const bool by_fixing = steps > 1 && sum.row_share == 0.0;
  if (sum.log_terms.cols() > 1) {
    std::size_t fruitless = 0;
    for (const std::size_t asset : assets_by_bound(sum)) {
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

Mode mode_with(const SignedSum& sum, Matrix shares) {
  const auto form = sum.law->log_mgf(shares);
  const auto optimum = form->optimum(sum.kind, sum.shape, sum.proxy_log_strike(shares));
  return {std::move(shares), optimum.u, form->tilt(optimum.u), optimum.log_bound};
}

Mode first_mode(const SignedSum& sum) {
  if (sum.is_log_linear()) return mode_with(sum, sum.forward_shares());
  if (is_log_concave(sum)) {
    const bool has_dual = sum.row_share == 0.0 && sum.law->steps() != nullptr;
    return has_dual ? mode_with(sum, put_shares(sum)) : descend(sum);
  }
  std::vector<Mode> modes;
  climb(sum, sum.forward_shares(), modes);
  return modes.front();
}

std::vector<Mode> find_modes(const SignedSum& sum) {
  std::vector<Mode> modes{first_mode(sum)};
  if (is_log_concave(sum)) return modes;
  add_other_modes(sum, modes);
  std::stable_sort(modes.begin(), modes.end(),
                   [](const Mode& a, const Mode& b) { return a.log_bound > b.log_bound; });
  while (modes.back().log_bound < modes.front().log_bound - kNegligibleMode) modes.pop_back();
  return modes;
}

TiltMixture share_measures(const Matrix& log_terms) {
  TiltMixture mixture(log_terms.rows(), log_terms.cols());
  for (std::size_t i = 0; i < log_terms.cols(); ++i) {
    if (log_terms(0, i) == -kInfinity) continue;
    Vector unit(log_terms.cols(), 0.0);
    unit[i] = 1.0;
    const std::size_t row = mixture.add_parameter(std::move(unit));
    for (std::size_t j = 0; j < log_terms.rows(); ++j) {
      mixture.add_component(log_terms(j, i), std::vector<TiltMixture::Leg>{{j + 1, row}});
    }
  }
  return mixture;
}

TiltMixture sum_tilts(const SignedSum& sum) {
  TiltMixture mixture(sum.log_terms.rows(), sum.log_terms.cols());
  for (const Mode& mode : find_modes(sum)) mixture.add_component(mode.log_bound, mode.tilt);
  if (!is_log_concave(sum)) mixture.blend(share_measures(sum.log_terms), kDefensiveShare);
  return mixture;
}

}  // namespace fartail::detail
