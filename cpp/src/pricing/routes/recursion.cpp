#include "pricing/routes/recursion.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "numerics/roots.hpp"
#include "pricing/routes/walk_grid.hpp"
#include "pricing/tilts/linear_form.hpp"
#include "pricing/tilts/passage_tilts.hpp"
#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFirstNodes = 256;
constexpr std::size_t kMostGridNodes = std::size_t{1} << 17U;
// Nodes times steps in one grid: about a second.
constexpr double kMostWork = 0x1p25;
// Less damping than the optimum needs a narrower grid. It may cost this much, in logs, of the price
// against the largest value on the grid.
constexpr double kAllowedLoss = 3.0;
// What lies beyond the grid is held to this share of the tolerance.
constexpr double kTruncationShare = 3e-3;

/// One recursion. Values are in units of the strike, which is at y = log_strike.
struct Recursion {
  Walk walk;
  const TimeGrid& grid;
  Kind kind;
  double log_strike;
  /// The log of a bound on the value of the plain option.
  double log_bound;
  /// The least and the largest damping in use.
  Interval damping;
  double anchor;
  std::function<Bounded(WalkGrid&)> run;
  bool cuts_edge = false;
};

/// The share of a mode's tilt to damp by.
double damping_share(const ExponentialSum& sum, const Mode& mode) {
  const LinearForm form(sum.process, sum.grid, mode.shares);
  const double log_strike = sum.proxy_log_strike(mode.shares);
  const double least = sum.kind == Kind::call ? std::min(1.0, 1.0 / mode.u) : 0.0;
  const double ceiling = form.cumulant(mode.u).value - mode.u * log_strike + kAllowedLoss;
  const auto room = [&](double share) {
    const Taylor at = form.cumulant(share * mode.u);
    return ValueAndSlope{ceiling - at.value + share * mode.u * log_strike,
                         mode.u * (log_strike - at.slope)};
  };
  return room(least).value >= 0.0 ? least
                                  : increasing_root(room, least, 1.0, 0.5 * (least + 1.0), 1e-3);
}

/// The least w with E exp(z y) exp(-z level - |z - from| w) <= exp(log_target), for a z on the
/// `side` of `from`: Chernoff's bound on how far paths go.
double reach(const Recursion& recursion, double from, double side, double level,
             double log_target) {
  const Walk& walk = recursion.walk;
  const double horizon = recursion.grid.times.back();
  const Interval domain = walk.process.domain(walk.direction);
  const double room = side * ((side < 0.0 ? domain.low : domain.high) - from);
  const double unit =
      1.0 / std::sqrt(horizon * walk.process.cumulant(walk.direction, 0.0).curvature);
  double best = kInfinity;
  for (int k = -6; k < 24; ++k) {
    for (const double distance : {unit * std::pow(1.5, k), room * (1.0 - std::pow(0.6, k + 7))}) {
      if (!(distance > 0.0 && distance < room)) continue;
      const double z = from + side * distance;
      const double growth = std::max(0.0, horizon * walk.process.cumulant(walk.direction, z).value);
      best = std::min(best, (growth - z * level - log_target) / distance);
    }
  }
  return best;
}

/// A range outside which paths add less than exp(log_target), and long enough that what wraps round
/// the periodic grid adds no more.
Interval range_for(const Recursion& recursion, double log_target) {
  const double k = recursion.log_strike;
  const double harmless = std::min(log_target - recursion.log_bound, -10.0);
  Interval range = recursion.kind == Kind::put
                       ? Interval{-reach(recursion, 0.0, -1.0, 0.0, log_target),
                                  reach(recursion, 0.0, 1.0, 0.0, harmless)}
                       : Interval{-reach(recursion, 0.0, -1.0, 0.0, harmless),
                                  reach(recursion, 1.0, 1.0, 0.0, log_target + k)};
  const double margin = 0.05 * (range.high - range.low);
  range.low = std::min({range.low, k - margin, recursion.anchor - margin, -margin});
  range.high = std::max({range.high, k + margin, recursion.anchor + margin, margin});
  const double period = std::max(reach(recursion, recursion.damping.low, -1.0, k, log_target),
                                 reach(recursion, recursion.damping.high, 1.0, k, log_target));
  const double extra = 0.5 * std::max(0.0, period - (range.high - range.low));
  return {range.low - extra, range.high + extra};
}

/// The recursion's value plus `offset`.
Bounded refine(const Recursion& recursion, const Bounded& offset, double tolerance) {
  Refinement refinement;
  Bounded best{0.0, 0.0, kInfinity};
  double log_guess = recursion.log_bound - 2.0;
  double log_share = std::log(kTruncationShare * tolerance);
  double last_spacing = kInfinity;
  int setbacks = 0;
  for (std::size_t nodes = kFirstNodes;
       nodes <= kMostGridNodes && nodes * recursion.grid.steps() <= kMostWork && setbacks < 3;
       nodes *= 2) {
    const Interval range = range_for(recursion, log_share + log_guess);
    if (!(range.high - range.low < 600.0)) break;
    WalkGrid grid(recursion.walk, range, nodes, recursion.anchor);
    // After the range has grown, a grid that is hardly finer would agree with the last in error.
    if (grid.spacing() > 0.65 * last_spacing) continue;
    last_spacing = grid.spacing();
    Bounded value = recursion.run(grid);
    value.error += std::exp(log_share + log_guess - value.log_unit);
    if (value.value > 0.0) log_guess = std::clamp(value.log_size(), log_guess - 8.0, log_guess);
    log_share -= 0.5;
    // If a step leaves the grid's finest waves standing, the error from an edge that is cut at
    // every fixing can stall over two grids.
    const double best_gain = recursion.cuts_edge ? (grid.is_rough() ? 1.0 : 4.0) : 8.0;
    const Bounded total = refinement.add(value, best_gain) + offset;
    const bool better = total.value > 0.0 && total.rel_error() < best.rel_error();
    if (better) best = total;
    if (best.rel_error() <= tolerance) break;
    if (!better && nodes > 16 * kFirstNodes) ++setbacks;
  }
  return best;
}

/// The average over its forward is exp(dX_1 + x_1), where x_j = log(w_j + (1 - w_j) exp(dX_(j+1) +
/// x_(j+1))), x_m = 0, and w_j is the share of fixing j in the forwards from it on.
Bounded asian(const ExponentialSum& sum, std::size_t asset, const Bounded& offset,
              double tolerance) {
  const std::size_t steps = sum.grid.steps();
  std::vector<double> log_remaining(steps + 1, -kInfinity);
  for (std::size_t j = steps; j-- > 0;)
    log_remaining[j] = log_add(log_remaining[j + 1], sum.log_terms(j, asset));
  const Mode mode = first_mode(sum);
  const double share = damping_share(sum, mode);
  const auto ideal = [&](std::size_t j) {
    return std::max(share * mode.tilt(j, asset), sum.kind == Kind::call ? 1.0 : -kInfinity);
  };
  const double log_strike = sum.log_strike - log_remaining[0];
  const auto run = [&](WalkGrid& grid) {
    double damping = ideal(0);
    grid.start(sum.kind, log_strike, damping);
    for (std::size_t j = 0; j < steps; ++j) {
      grid.expect(sum.grid.lengths[j]);
      if (j + 1 == steps) break;
      // A new damping needs a new transform, so it changes only when it has drifted.
      if (std::abs(ideal(j + 1) - damping) * grid.length() > 4.0) damping = ideal(j + 1);
      grid.add_to_average(sum.log_terms(j, asset) - log_remaining[j],
                          log_remaining[j + 1] - log_remaining[j], damping);
    }
    return grid.at_zero();
  };
  const auto [least, most] = std::minmax({ideal(0), ideal(steps - 1)});
  return refine({{sum.process, sum.process.along_asset(asset)},
                 sum.grid,
                 sum.kind,
                 log_strike,
                 mode.log_bound,
                 {least, most},
                 log_strike,
                 run},
                offset, tolerance);
}

Bounded asian_by_parity(const ExponentialSum& sum, std::size_t asset, double tolerance) {
  const auto through = [&](Kind side) {
    return asian(sum.as(side), asset, side == sum.kind ? Bounded{} : sum.parity_offset(),
                 tolerance);
  };
  const Bounded first = through(sum.cheaper_side());
  // A call's grid can be hopelessly wide in a heavy tail, where the put is still easy.
  if (first.rel_error() <= tolerance || sum.cheaper_side() == Kind::put) return first;
  const Bounded second = through(Kind::put);
  return second.rel_error() < first.rel_error() ? second : first;
}

/// For y = log(S / spot), with the damping of a European option struck at exp(log_aim).
Recursion on_log_price(const Contract& contract, std::size_t asset, double log_strike,
                       double log_aim) {
  Walk walk{contract.process, contract.process.along_asset(asset)};
  walk.direction.drift += contract.market.rate - contract.market.dividend[asset];
  const auto sum =
      ExponentialSum::at_step(contract, contract.steps() - 1, log_aim, contract.terms.kind);
  const Mode mode = first_mode(sum);
  const double damping = damping_share(sum, mode) * mode.u;
  return {walk,
          contract.grid,
          sum.kind,
          log_strike - std::log(contract.spot_basket),
          mode.log_bound + log_aim - log_strike,
          {damping, damping},
          0.0,
          {},
          true};
}

/// A knock-in is the plain option less the knock-out. On one grid their common errors cancel.
Bounded barrier(const Contract& contract, std::size_t asset, std::size_t strike, double tolerance) {
  const Terms& terms = contract.terms;
  const double log_strike = std::log(terms.strikes[strike]);
  Recursion recursion =
      on_log_price(contract, asset, log_strike, likeliest_log_strike(contract, strike));
  recursion.anchor = std::log(terms.barrier / contract.spot_basket);
  const auto step_back = [&](WalkGrid& grid, std::size_t watched) {
    grid.start(terms.kind, recursion.log_strike, recursion.damping.low);
    for (std::size_t j = contract.steps(); j-- > 0;) {
      if (j < watched) grid.knock_out(terms.barrier_side());
      grid.expect(contract.grid.lengths[j]);
    }
    return grid.at_zero();
  };
  recursion.run = [&](WalkGrid& grid) {
    const Bounded knock_out = step_back(grid, contract.watched_steps());
    return terms.knocks_in() ? step_back(grid, 0) - knock_out : knock_out;
  };
  return refine(recursion, {}, tolerance).times_exp(log_strike);
}

/// The log of the least price is dX_1 + min(0, dX_2 + min(0, ...)). At each step the function's
/// constant part goes straight into the value, and only the excess stays on the grid.
Bounded lookback(const Contract& contract, std::size_t asset, std::size_t strike,
                 double tolerance) {
  const Kind kind = contract.terms.kind;
  double level = contract.terms.strikes[strike];
  Bounded earned;
  if (contract.grid.includes_zero && sign_of(kind) * (contract.spot_basket - level) > 0.0) {
    earned = Bounded::from_log(std::log(std::abs(1.0 - level / contract.spot_basket)));
    level = contract.spot_basket;
  }
  Recursion recursion = on_log_price(contract, asset, std::log(level), std::log(level));
  recursion.run = [&](WalkGrid& grid) {
    Bounded value;
    grid.start(kind, recursion.log_strike, recursion.damping.low);
    for (const double dt : contract.grid.lengths) {
      grid.expect(dt);
      value = value + grid.at_zero();
      grid.keep_excess(kind);
    }
    return value;
  };
  return refine(recursion, earned, tolerance).times_exp(std::log(level));
}

}  // namespace

Bounded value_by_recursion(const Contract& contract, std::size_t strike, double tolerance) {
  const std::size_t asset = contract.held().front();
  if (contract.terms.style == Style::barrier) return barrier(contract, asset, strike, tolerance);
  if (contract.terms.style == Style::lookback) return lookback(contract, asset, strike, tolerance);
  const ExponentialSum sum = ExponentialSum::of(contract, strike);
  return asian_by_parity(sum, asset, tolerance).times_exp(sum.log_strike);
}

}  // namespace fartail::detail
