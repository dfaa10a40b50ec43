// One asset with independent steps: backward induction by convolution (Lord, Fang, Bervoets and
// Oosterlee 2008), on ever finer and wider grids. It stops at the tolerance or at its work limit;
// the error says which, and is infinite if the grids show no convergence at all.
#include "payoffs/value_grid.hpp"
#include "routes/route.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFirstNodes = 256;
constexpr std::size_t kMostGridNodes = std::size_t{1} << 17U;
// Nodes times steps in one grid: about a second.
constexpr double kMostWork = 0x1p25;
// exp(y) must stay within a double across the grid.
constexpr double kWidestRange = 600.0;
// Less damping than the optimum needs a narrower grid. It may cost this much, in logs, of the price
// against the largest value on the grid.
constexpr double kAllowedLoss = 3.0;
// What lies beyond the grid is held to this share of the tolerance, and each finer grid lowers its
// log by the second number, so that truncation shows in the gaps between grids.
constexpr double kTruncationShare = 3e-3;
constexpr double kTruncationStep = 0.5;
// On the side where the option does not pay, paths leave the grid with at most this log chance.
constexpr double kLogEscapeChance = -10.0;
// The strike, the anchor and the start lie at least this share of the range inside it.
constexpr double kInnerMargin = 0.05;
// After the range has grown, a grid whose spacing is over this share of the last would agree with
// it in error.
constexpr double kLeastRefinement = 0.65;
// The most that a gap between grids is believed to shrink at a time: the interpolation is of fourth
// order and a cut of third. A cut that no step smooths can stall over two grids.
constexpr double kSmoothGain = 8.0;
constexpr double kCutGain = 4.0;
constexpr double kRoughGain = 1.0;
// Beyond this many nodes, this many grids that bring no gain end the search.
constexpr std::size_t kSettledNodes = 4096;
constexpr int kMostSetbacks = 3;
// A new damping needs a new transform, so it changes only once it is this far off across the grid.
constexpr double kDampingDrift = 4.0;

/// One recursion. Values are in units of the strike.
struct Recursion {
  ValueGrid::Setup setup;
  const TimeGrid& grid;
  /// The log of a bound on the value of the plain option.
  double log_bound;
  /// The least and the largest damping in use.
  Interval damping;
  std::function<Bounded(ValueGrid&)> run;
  bool cuts = false;
};

/// The share of a mode's tilt to damp by.
double damping_share(const SignedSum& sum, const Mode& mode) {
  const auto form = sum.law->log_mgf(mode.shares);
  const double log_strike = sum.proxy_log_strike(mode.shares);
  const double least = sum.kind == Kind::call ? std::min(1.0, 1.0 / mode.u) : 0.0;
  const double ceiling = form->at(mode.u).value - mode.u * log_strike + kAllowedLoss;
  const auto slack = [&](double share) {
    const Taylor at = form->at(share * mode.u);
    return ValueAndSlope{ceiling - at.value + share * mode.u * log_strike,
                         mode.u * (log_strike - at.slope)};
  };
  if (slack(least).value >= 0.0) return least;
  return increasing_root(slack, least, 1.0, 0.5 * (least + 1.0), 1e-3);  // any share is valid
}

/// The least w with E exp(z y) exp(-z level - |z - from| w) <= exp(log_target), for a z on the
/// `side` of `from`: Chernoff's bound on how far paths go. Any z gives a bound, so it tries two
/// geometric ladders: outwards in deviations, and towards the edge of the domain.
double chernoff_distance(const Recursion& recursion, double from, double side, double level,
                         double log_target) {
  const LevyProcess& process = recursion.setup.process;
  const Direction& direction = recursion.setup.direction;
  const double horizon = recursion.grid.times.back();
  const Interval domain = process.domain(direction);
  const double most = side * ((side < 0.0 ? domain.low : domain.high) - from);
  const double unit = 1.0 / std::sqrt(horizon * process.cumulant(direction, 0.0).curvature);
  double best = kInfinity;
  for (int k = -6; k < 24; ++k) {
    for (const double distance : {unit * std::pow(1.5, k), most * (1.0 - std::pow(0.6, k + 7))}) {
      if (!(distance > 0.0 && distance < most)) continue;
      const double z = from + side * distance;
      const double growth = std::max(0.0, horizon * process.cumulant(direction, z).value);
      best = std::min(best, (growth - z * level - log_target) / distance);
    }
  }
  return best;
}

/// A range outside which paths add less than exp(log_target), and long enough that what wraps round
/// the periodic grid adds no more.
Interval range_for(const Recursion& recursion, double log_target) {
  const double k = recursion.setup.log_strike;
  const double anchor = recursion.setup.anchor;
  const bool put = recursion.setup.kind == Kind::put;
  const double harmless = std::min(log_target - recursion.log_bound, kLogEscapeChance);
  const double down = chernoff_distance(recursion, 0.0, -1.0, 0.0, put ? log_target : harmless);
  const double up =
      chernoff_distance(recursion, put ? 0.0 : 1.0, 1.0, 0.0, put ? harmless : log_target + k);
  const double margin = kInnerMargin * (up + down);
  const Interval range{std::min({-down, k - margin, anchor - margin, -margin}),
                       std::max({up, k + margin, anchor + margin, margin})};
  const double period =
      std::max(chernoff_distance(recursion, recursion.damping.low, -1.0, k, log_target),
               chernoff_distance(recursion, recursion.damping.high, 1.0, k, log_target));
  const double extra = 0.5 * std::max(0.0, period - range.width);
  return {range.low - extra, range.high + extra};
}

/// The recursion's value plus `offset`.
Bounded refine(const Recursion& recursion, const Bounded& offset, double tolerance) {
  Refinement refinement;
  Bounded best{0.0, 0.0, kInfinity};
  double log_guess = recursion.log_bound - 2.0;  // a price is seldom within a seventh of its bound
  double log_share = std::log(kTruncationShare * tolerance);
  double last_spacing = kInfinity;
  int setbacks = 0;
  for (std::size_t nodes = kFirstNodes;
       nodes <= kMostGridNodes && nodes * recursion.grid.steps() <= kMostWork &&
       setbacks < kMostSetbacks;
       nodes *= 2) {
    const Interval range = range_for(recursion, log_share + log_guess);
    if (!(range.width < kWidestRange)) break;
    ValueGrid grid(recursion.setup, range, nodes);
    if (grid.spacing() > kLeastRefinement * last_spacing) continue;
    last_spacing = grid.spacing();
    Bounded value = recursion.run(grid);
    value.error += std::exp(log_share + log_guess - value.log_unit);
    log_guess = lowered_guess(log_guess, value);
    log_share -= kTruncationStep;
    const double gain = recursion.cuts ? (grid.is_rough() ? kRoughGain : kCutGain) : kSmoothGain;
    const Bounded total = refinement.add(value, gain) + offset;
    const bool better = total.value > 0.0 && total.rel_error() < best.rel_error();
    if (better) best = total;
    if (best.rel_error() <= tolerance) break;
    if (!better && nodes > kSettledNodes) ++setbacks;
  }
  return best;
}

/// The sum over its forward is exp(dX_1 + x_1), where x_j = log(w_j + (1 - w_j) exp(dX_(j+1) +
/// x_(j+1))), x_m = 0, and w_j is the share of term j in the forwards from it on (Carverhill and
/// Clewlow 1990; backwards as in Cerny and Kyriakou 2011).
Bounded on_partial_sums(const SignedSum& sum, std::size_t asset, const Bounded& offset,
                        double tolerance) {
  const TimeGrid& times = sum.law->grid;
  const std::size_t steps = times.steps();
  Vector log_remaining(steps + 1, -kInfinity);
  for (std::size_t j = steps; j-- > 0;)
    log_remaining[j] = log_add(log_remaining[j + 1], sum.log_terms(j, asset));
  const Mode mode = first_mode(sum);
  const double share = damping_share(sum, mode);
  const auto ideal = [&](std::size_t j) {
    return std::max(share * mode.tilt(j, asset), sum.kind == Kind::call ? 1.0 : -kInfinity);
  };
  const auto run = [&](ValueGrid& grid) {
    double damping = ideal(0);
    grid.start();
    for (std::size_t j = 0; j < steps; ++j) {
      grid.expect(times.lengths[j]);
      if (j + 1 == steps) break;
      if (std::abs(ideal(j + 1) - damping) * grid.length() > kDampingDrift) damping = ideal(j + 1);
      grid.add_to_average(sum.log_terms(j, asset) - log_remaining[j],
                          log_remaining[j + 1] - log_remaining[j], damping);
    }
    return grid.at_zero();
  };
  const LevyProcess& process = *sum.law->steps();
  const double log_strike = sum.log_strike - log_remaining[0];
  const ValueGrid::Setup setup{
      process, process.along_asset(asset), sum.kind, log_strike, ideal(0), log_strike};
  const auto [least, most] = std::minmax({ideal(0), ideal(steps - 1)});
  return refine({setup, times, mode.log_bound, {least, most}, run}, offset, tolerance);
}

Bounded of_sum(const SignedSum& sum, std::size_t asset, double tolerance) {
  const auto through = [&](Kind side) {
    const Bounded offset = side == sum.kind ? Bounded{} : sum.parity_offset();
    return on_partial_sums(sum.as(side), asset, offset, tolerance).times_exp(sum.log_strike);
  };
  const Bounded first = through(sum.cheaper_side());
  // A call's grid can be hopelessly wide in a heavy tail, where the put is still easy.
  if (first.rel_error() <= tolerance || sum.cheaper_side() == Kind::put) return first;
  const Bounded second = through(Kind::put);
  return second.rel_error() < first.rel_error() ? second : first;
}

/// On y = log(S / spot).
Bounded of_induction(const Underlying& on, const Induction& induction, double tolerance) {
  const LevyProcess& process = *on.law->steps();
  Direction direction = process.along_asset(on.held.front());
  direction.drift += on.carries[on.held.front()];
  const SignedSum& sum = induction.likeliest;
  const Mode mode = first_mode(sum);
  const double damping = damping_share(sum, mode) * mode.u;
  const double log_strike = std::log(induction.strike);
  const ValueGrid::Setup setup{process,  direction,
                               sum.kind, log_strike - std::log(on.basket_today),
                               damping,  std::log(induction.anchor / on.basket_today)};
  const Recursion recursion{
      setup,         on.law->grid, mode.log_bound + sum.log_strike - log_strike, {damping, damping},
      induction.run, true};
  return refine(recursion, induction.earned, tolerance).times_exp(log_strike);
}

bool has_recursion(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  if (on.law->steps() == nullptr || on.held.size() > 1 || !on.signs.empty()) return false;
  const SignedSum* sum = valuation.sum();
  return (sum != nullptr && sum->row_share == 0.0 && sum->shape == Shape::vanilla) ||
         valuation.trade.claim->step_back(on, valuation.strike);
}

Bounded by_recursion(const Valuation& valuation, double tolerance) {
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  const auto induction = valuation.trade.claim->step_back(valuation.on, valuation.strike);
  return induction ? of_induction(valuation.on, *induction, tolerance)
                   : of_sum(*valuation.sum(), valuation.on.held.front(), tolerance);
}

}  // namespace

extern constexpr Route kRecursion{"recursion", Method::automatic, has_recursion, by_recursion};

}  // namespace fartail::detail
