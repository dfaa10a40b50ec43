#include "portfolio/quantile_search.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "portfolio/tail_source.hpp"

namespace fartail::detail {
namespace {

// The search ends within this gap in log odds, which one Newton step then closes, or after this
// many pilots. It has failed if the gap is then above 1.
constexpr double kCloseOdds = 0.01;
constexpr int kMostPilots = 80;
// The pilot of a book with shorts or factors ends after half or a quarter of its blocks if its
// relative error is below this by then. Sobol points make the true one far smaller.
constexpr double kEnoughPilotError = 0.03;
// A mean clock this many times the typical one is made by a heavy tail, and sets no scale.
constexpr double kLongestMeanClock = 10.0;
// Further than this from the portfolio's value, log x has too few digits left for a weight.
constexpr double kDeepestLog = 1e9;
// If the normal quantile lies below a floor, the search starts this many deviations above it.
constexpr double kAboveFloor = 0.25;

}  // namespace

QuantilePilot run_pilot(const Holdings& holdings, double coordinate, Side side) {
  const TailSource source = TailSource::rough(holdings, coordinate, side);
  const TailSource::Drawer drawer = source.make_drawer();
  const TailSource::Drawer density_drawer =
      side == Side::above && source.make_density_drawer ? source.make_density_drawer() : nullptr;
  TailDraws draws(holdings, coordinate);
  Buffer terms(kBatch);
  Tallier tallier(kBatch);
  Tally tail;
  Tally density;
  // A rough shortfall is enough, and it is the dearest of the three.
  Tally shortfall;
  Tally tail_so_far;
  const auto log_mean = [](const Tally& tally) { return tally.log_scale + std::log(tally.mean); };
  const auto error = [](const Tally& tally) {
    return std::sqrt(tally.squares) / (tally.count * tally.mean);
  };
  for (std::size_t block = 0; block < kPilotBlocks; ++block) {
    if ((4 * block == kPilotBlocks || 2 * block == kPilotBlocks) && !holdings.is_long_and_dense() &&
        std::max(error(tail), error(density)) < kEnoughPilotError)
      break;
    check_cancelled();
    drawer(pilot_block(block), false, draws);
    draws.log_terms(nullptr, nullptr, terms.data());
    tail.merge(tallier.tally(kBatch, nullptr, terms.data()));
    if (density_drawer) {
      density_drawer(pilot_block(block), false, draws);
    } else {
      if (side == Side::below && (block == 0 || holdings.is_long_and_dense())) {
        draws.log_shortfalls(terms.data());
        shortfall.merge(tallier.tally(kBatch, nullptr, terms.data()));
        tail_so_far = tail;
      }
      draws.move_to_roots();
    }
    draws.log_terms(nullptr, nullptr, terms.data());
    density.merge(tallier.tally(kBatch, nullptr, terms.data()));
  }
  return {coordinate,
          log_mean(tail),
          std::exp(log_mean(density) - log_mean(tail)),
          density_drawer ? std::hypot(error(density), error(tail)) : error(density),
          error(tail),
          std::exp(log_mean(shortfall) - log_mean(tail_so_far))};
}

// Newton's method on the log odds, in a variable that is linear in the coordinate near the centre
// and logarithmic far out, where a clock with a power tail puts its quantiles.
QuantilePilot locate_quantile(const Holdings& holdings, const Support& support, Side side,
                              double tail) {
  const double t = std::min(holdings.mixing->mean(),
                            kLongestMeanClock * std::exp(holdings.mixing->log_origin()));
  const double centre = holdings.centre(0.0);
  Vector shares = holdings.means_at(holdings.threshold(centre), 0.0);
  double size = 0.0;
  double bends = 0.0;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    size += std::exp(shares[i]) * holdings.deviations[i];
    bends += square(std::exp(shares[i]) * square(holdings.deviations[i]));
    shares[i] = holdings.sign(i) * std::exp(shares[i]);
  }
  // The second term is the spread of a portfolio whose positions hedge each other to first order.
  const bool has_end = support.low > -kInfinity || support.high < kInfinity;
  const double hedged = has_end ? square(size) : (holdings.is_mixed() ? std::sqrt(bends) : 0.0);
  const double scale =
      std::max(std::sqrt(t * holdings.variance_of(shares)), t * hedged) +
      t * std::abs(kernels().dot(shares.size(), shares.data(), holdings.drift.data())) +
      1e-12;  // never 0
  const auto log_odds = [](double log_p) {
    return log_p < 0.0 ? log_p - log_subtract(0.0, log_p) : kInfinity;
  };
  const double sign = side == Side::above ? -1.0 : 1.0;
  QuantilePilot pilot{};
  double gap = 0.0;
  int count = 0;
  const auto excess = [&](double y) {
    pilot = run_pilot(holdings, centre + scale * std::sinh(y), side);
    gap = sign * (log_odds(pilot.log_tail) - log_odds(std::log(tail)));
    // A mixture's pilot jumps with x by about its error, so no closer gap can be asked of it.
    const double close = side == Side::above || !holdings.is_long_and_dense()
                             ? std::fmax(kCloseOdds, pilot.error)
                             : kCloseOdds;
    const bool is_done = std::abs(gap) < close || ++count >= kMostPilots;
    return ValueAndSlope{is_done ? 0.0 : gap,
                         pilot.elasticity / -std::expm1(pilot.log_tail) * scale * std::cosh(y)};
  };
  const double farthest = std::asinh(kDeepestLog / scale);
  const double lowest = std::max(-farthest, std::asinh((support.low - centre) / scale));
  const double highest = std::min(farthest, std::asinh((support.high - centre) / scale));
  const double margin = std::min(kAboveFloor, 0.5 * (highest - lowest));
  double start = sign * std::asinh(normal_quantile(tail));
  start = start <= lowest ? lowest + margin : (start >= highest ? highest - margin : start);
  increasing_root(excess, lowest, highest, start, 1e-12);
  if (!(std::abs(gap) < 1.0 && pilot.elasticity > 0.0)) {
    reject("the quantile with the probability ", Phrase(tail, 15),
           side == Side::above ? " above" : " below",
           " it cannot be located: it is within rounding of the portfolio's floor or ceiling, or "
           "its log is "
           "beyond ",
           kDeepestLog);
  }
  return pilot;
}

}  // namespace fartail::detail
