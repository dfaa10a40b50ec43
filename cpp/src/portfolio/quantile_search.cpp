#include "portfolio/quantile_search.hpp"

#include "numerics/checks.hpp"
#include "portfolio/tail_proposal.hpp"
#include "portfolio/tail_source.hpp"

namespace fartail::detail {
namespace {

// The search ends within this gap in log odds, which one Newton step then closes, or after this
// many pilots. It has failed if the gap is then above 1.
constexpr double kCloseOdds = 0.01;
constexpr int kMostPilots = 80;
// A mean clock this many times the typical one is made by a heavy tail, and sets no scale.
constexpr double kLongestMeanClock = 10.0;
// Further than this below the portfolio's value, log x has too few digits left for a weight.
constexpr double kDeepestLog = 1e9;

struct Pilot {
  double log_cdf;
  QuantilePilot found;
};

Pilot run_pilot(const Holdings& holdings, double log_x) {
  const auto drawer = TailSource(holdings, log_x, Method::automatic, false).make_drawer();
  TailDraws draws(holdings);
  Buffer terms(kBatch);
  Tallier tallier(kBatch);
  Tally cdf;
  Tally density;
  Tally shortfall;
  for (std::size_t block = 0; block < kPilotBlocks; ++block) {
    drawer(pilot_block(block), draws);
    draws.log_terms(false, nullptr, nullptr, terms.data());
    cdf.merge(tallier.tally(kBatch, nullptr, terms.data()));
    draws.log_shortfalls(terms.data());
    shortfall.merge(tallier.tally(kBatch, nullptr, terms.data()));
    draws.prepare_densities();
    draws.log_terms(true, nullptr, nullptr, terms.data());
    density.merge(tallier.tally(kBatch, nullptr, terms.data()));
  }
  const auto log_mean = [](const Tally& tally) { return tally.log_scale + std::log(tally.mean); };
  const double error = std::sqrt(density.squares) / (density.count * density.mean);
  return {log_mean(cdf),
          {log_x, std::exp(log_mean(density) - log_mean(cdf)), error,
           std::exp(log_mean(shortfall) - log_mean(cdf))}};
}

}  // namespace

// Newton's method on the log odds, in a variable that is linear in log x near the centre and
// logarithmic far out, where a clock with a power tail puts its quantiles.
QuantilePilot locate_quantile(const Holdings& holdings, double p) {
  const double t = std::min(holdings.mixing->mean(),
                            kLongestMeanClock * std::exp(holdings.mixing->log_origin()));
  Vector shares(holdings.levels.data(), holdings.levels.data() + holdings.held);
  const double centre = log_sum(shares.data(), shares.size());
  for (double& share : shares) share = std::exp(share - centre);
  const double scale =
      std::sqrt(t * holdings.variance_of(shares)) +
      t * std::abs(kernels().dot(shares.size(), shares.data(), holdings.drift.data())) +
      1e-12;  // never 0
  const auto log_odds = [](double log_p) {
    return log_p < 0.0 ? log_p - log_subtract(0.0, log_p) : kInfinity;
  };
  Pilot pilot{};
  double gap = 0.0;
  int count = 0;
  const auto excess = [&](double y) {
    try {
      pilot = run_pilot(holdings, centre + scale * std::sinh(y));
    } catch (const OutOfReach&) {
      pilot = {-kInfinity, {}};  // the search has stepped below the portfolio's floor
    }
    gap = log_odds(pilot.log_cdf) - log_odds(std::log(p));
    const bool is_done = std::abs(gap) < kCloseOdds || ++count == kMostPilots;
    return ValueAndSlope{is_done ? 0.0 : gap, pilot.found.elasticity / -std::expm1(pilot.log_cdf) *
                                                  scale * std::cosh(y)};
  };
  const double farthest = std::asinh(kDeepestLog / scale);
  increasing_root(excess, -farthest, farthest, std::asinh(normal_quantile(p)), 1e-12);
  if (!(std::abs(gap) < 1.0 && pilot.found.elasticity > 0.0)) {
    reject("the quantile at probability ", Phrase(p, 15),
           " cannot be located: it is too near 1, or below exp(-", kDeepestLog, ")");
  }
  return pilot.found;
}

}  // namespace fartail::detail
