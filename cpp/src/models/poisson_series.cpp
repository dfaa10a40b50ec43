// Given the number of jumps the asset is lognormal. A contour slows down as the diffusion fades,
// and fails where the jumps form a lattice; this sum does neither, and a search often goes there.
#include "models/poisson_series.hpp"

#include "fartail/cancel.hpp"
#include "numerics/gamma_function.hpp"

namespace fartail::detail {
namespace {

// With more jumps, the logs of their chances keep under nine digits.
constexpr double kMostExpectedJumps = 1e6;
// The trapezoid rule with this many nodes in a Gaussian's deviation errs by exp(-2 pi^2 1.5^2).
constexpr double kNodesPerDeviation = 1.5;

/// The asset given a number of jumps, whose chance stands for that of its neighbours too.
struct SeriesTerm {
  double count;
  double log_chance;
  double log_forward;
  double deviation;
};

/// Those that add more than `negligible`. None if there are too many.
std::vector<SeriesTerm> series_terms(double diffusion, double expected, double log_growth,
                                     double jump_variance, Kind kind, double negligible) {
  // A put is below its strike, and a call below the asset, under which the count is Poisson too.
  const double mean = kind == Kind::put ? expected : expected * std::exp(log_growth);
  if (!(expected > 0.0 && std::max(mean, expected) < kMostExpectedJumps)) return {};
  const double depth = -std::log(negligible);
  const double least = std::floor(std::max(0.0, mean - std::sqrt(2.0 * mean * depth)));  // Chernoff
  // Where the terms are smooth in the count, a few of them give the sum.
  const double sharpness = 1.0 / least + square(log_growth) / (diffusion + least * jump_variance);
  const double stride =
      std::max(1.0, std::floor(1.0 / (kNodesPerDeviation * std::sqrt(sharpness))));
  const double log_expected = std::log(expected);
  const double log_factor = std::log(stride) - expected;
  const double compensator = expected * std::expm1(log_growth);
  std::vector<SeriesTerm> terms;
  while (true) {
    const double count = least + stride * terms.size();
    const double log_chance = log_factor + count * log_expected - log_gamma(count + 1.0);
    const double log_forward = count * log_growth - compensator;
    terms.push_back({count, log_chance, log_forward, std::sqrt(diffusion + count * jump_variance)});
    if (count > mean && !(log_chance + (kind == Kind::put ? 0.0 : log_forward) > -depth))
      return terms;
  }
}

}  // namespace

Matrix by_poisson_series(const Vector& values, const Strip& strip, double negligible) {
  const double sigma = values[0];
  const double intensity = values[1];
  const double jump_std = values[3];
  const double t = strip.maturity;
  const double expected = intensity * t;
  const double log_growth = values[2] + 0.5 * square(jump_std);
  const std::vector<SeriesTerm> terms = series_terms(square(sigma) * t, expected, log_growth,
                                                     square(jump_std), strip.kind, negligible);
  if (terms.empty()) return {};
  const std::size_t n = terms.size();
  const double sign = sign_of(strip.kind);
  const double growth = std::exp(log_growth);
  // The two legs of each term's price, and its normal density.
  Buffer parts(3 * n);
  double* asset = parts.data();
  double* cash = asset + n;
  double* density = cash + n;
  Buffer log_tails(2 * n);
  Matrix found(1 + values.size(), strip.log_strikes.size());
  for (std::size_t i = 0; i < found.cols(); ++i) {
    check_cancelled();
    for (std::size_t j = 0; j < n; ++j) {
      const SeriesTerm& term = terms[j];
      const double moneyness = term.log_forward - strip.log_strikes[i];
      const double score = moneyness / term.deviation - 0.5 * term.deviation;
      log_tails[j] = sign * (score + term.deviation);
      log_tails[n + j] = sign * score;
      asset[j] = term.log_chance + moneyness;
      cash[j] = term.log_chance;
      density[j] = term.log_chance - 0.5 * square(score) - kLogRootTwoPi;
    }
    kernels().elementary(Elementary::log_normal_cdf, 2 * n, log_tails.data(), log_tails.data());
    kernels().add_scaled(2 * n, 1.0, log_tails.data(), asset);
    kernels().exp(3 * n, asset, 0.0, asset);
    for (std::size_t j = 0; j < n; ++j) {
      const double count = terms[j].count;
      const double price = sign * (asset[j] - cash[j]);
      const double by_variance = density[j] / terms[j].deviation;  // twice the derivative
      const double by_growth = sign * asset[j] * (count - expected * growth);
      found(0, i) += price;
      found(1, i) += by_variance * sigma * t;
      found(2, i) += price * (count - expected) / intensity - sign * asset[j] * t * (growth - 1.0);
      found(3, i) += by_growth;
      found(4, i) += (by_growth + by_variance * count) * jump_std;
    }
  }
  return found;
}

}  // namespace fartail::detail
