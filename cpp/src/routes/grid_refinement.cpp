#include "routes/grid_refinement.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFirstNodes = 256;
constexpr std::size_t kMostGridNodes = std::size_t{1} << 17U;
// Nodes times steps in one grid: about a second.
constexpr double kMostWork = 0x1p25;
// exp(y) must stay within a double across the grid.
constexpr double kWidestRange = 600.0;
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
// A perturbation moves the price by about this share: far above rounding, and linear to as many
// digits as it has zeros.
constexpr double kPerturbation = 1e-6;
// Curvature and sensitivity aim at this many times the tolerance. Once the price has met that, the
// derivatives get so many more grids, and further ones while they miss the last tolerance too.
// Their differences are of second order.
constexpr double kHigherSlack = 10.0;
constexpr int kMostDerivativeGrids = 3;
constexpr double kDifferenceGain = 4.0;
constexpr double kResolvedDerivatives = 1e-2;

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

/// Derivatives by differences on each grid. Their step shrinks with the spacing, so the gaps
/// between grids show its error too, wherever a kink may lie.
class GridDerivatives {
 public:
  GridDerivatives(const Recursion& recursion, const Wanted& wanted)
      : recursion_(recursion), wanted_(wanted) {
    const ValueGrid::Setup& setup = recursion.setup;
    const double horizon = recursion.grid.times.back();
    const double rate =
        1.0 / std::sqrt(horizon * setup.process.cumulant(setup.direction, 0.0).curvature);
    scales_ = {rate, square(rate)};
    if (wanted.of_cumulant)
      scales_.push_back(horizon * std::abs(wanted.of_cumulant({setup.damping, rate}, 0.0)));
    refinements_.assign(scales_.size(), Refinement(true));
    best.assign(scales_.size(), {0.0, 0.0, kInfinity});
  }

  /// `truncation` bounds what the grid leaves out of the value.
  void add(ValueGrid& grid, Readings value, const Bounded& truncation, double gain) {
    double h = grid.step();
    if (!recursion_.ends_at_spot) {  // a higher spot is a lower strike
      // A kink that no step smooths leaves an error of the squared spacing, which varies with the
      // strike. So the step must shrink more slowly than the spacing.
      if (grid.is_rough()) {
        const double nodes = grid.length() / grid.spacing();
        h = grid.spacing() * std::round(h / grid.spacing() * std::sqrt(nodes / kFirstNodes));
        gain = kRoughGain;
      }
      grid.move_strike(h);
      value.below = recursion_.run(grid).at;
      grid.move_strike(-h);
      value.above = recursion_.run(grid).at;
      grid.move_strike(0.0);
    }
    const Bounded slope = (value.above - value.below).times(0.5 / h);
    std::vector found{
        slope, (value.above + value.below - value.at.times(2.0)).times(1.0 / (h * h)) - slope};
    if (wanted_.of_cumulant) {
      const double size = kPerturbation / scales_[2];
      grid.perturb([this, size](Complex z) { return size * wanted_.of_cumulant(z, 0.0); });
      Bounded& change = found.emplace_back((recursion_.run(grid).at - value.at).times(1.0 / size));
      change.error += kHigherSlack * kPerturbation * std::abs(change.value);
    }
    for (std::size_t k = 0; k < found.size(); ++k) {
      found[k] = refinements_[k].add(found[k] + truncation.times(scales_[k]),
                                     std::min(gain, kDifferenceGain));
    }
    // Across a kink the slope hardly changes from grid to grid, but the curvature does.
    found[0] = found[0] + Bounded{found[1].log_unit, 0.0, h * found[1].error};
    for (std::size_t k = 0; k < found.size(); ++k) {
      const Bounded before = best[k].in_units(found[k].log_unit);
      if (found[k].error < before.error || std::abs(found[k].value - before.value) > before.error)
        best[k] = found[k];
    }
  }

  /// A derivative near 0 is judged against the size that its kind has.
  bool are_within(double tolerance, const Bounded& value) const {
    for (std::size_t k = 0; k < best.size(); ++k) {
      const double usual = scales_[k] * std::abs(value.in_units(best[k].log_unit).value);
      const double goal = (k == 0 ? 1.0 : kHigherSlack) * tolerance;
      if (!(best[k].error <= goal * std::max(std::abs(best[k].value), usual))) return false;
    }
    return true;
  }

  std::vector<Bounded> best;

 private:
  const Recursion& recursion_;
  const Wanted& wanted_;
  Vector scales_;  // of each over the value, if nothing is special
  std::vector<Refinement> refinements_;
};

}  // namespace

std::vector<Bounded> refine(const Recursion& recursion, const Wanted& wanted, const Bounded& offset,
                            const Bounded& offset_slope) {
  Refinement refinement;
  std::optional<GridDerivatives> derivatives;
  if (wanted.spot_derivatives) derivatives.emplace(recursion, wanted);
  Bounded best{0.0, 0.0, kInfinity};
  double log_guess = recursion.log_bound - 2.0;  // a price is seldom within a seventh of its bound
  double log_share = std::log(kTruncationShare * wanted.tolerance);
  double last_spacing = kInfinity;
  int setbacks = 0;
  int grids_left = kMostDerivativeGrids;
  for (std::size_t nodes = kFirstNodes;
       nodes <= kMostGridNodes && nodes * recursion.grid.steps() <= kMostWork &&
       setbacks < kMostSetbacks;
       nodes *= 2) {
    const Interval range = range_for(recursion, log_share + log_guess);
    if (!(range.width < kWidestRange)) break;
    ValueGrid grid(recursion.setup, range, nodes);
    if (grid.spacing() > kLeastRefinement * last_spacing) continue;
    last_spacing = grid.spacing();
    const Readings readings = recursion.run(grid);
    const Bounded truncation{log_share + log_guess, 0.0, 1.0};
    const double gain = recursion.cuts ? (grid.is_rough() ? kRoughGain : kCutGain) : kSmoothGain;
    if (derivatives) derivatives->add(grid, readings, truncation, gain);
    log_guess = lowered_guess(log_guess, readings.at);
    log_share -= kTruncationStep;
    const Bounded total = refinement.add(readings.at + truncation, gain) + offset;
    const bool better = total.value > 0.0 && total.rel_error() < best.rel_error();
    if (better) best = total;
    const auto are_within = [&](double tolerance) {
      return !derivatives || derivatives->are_within(tolerance, readings.at);
    };
    if (best.rel_error() <= wanted.tolerance &&
        (are_within(wanted.tolerance) || (grids_left-- <= 0 && are_within(kResolvedDerivatives))))
      break;
    if (!better && nodes > kSettledNodes) ++setbacks;
  }
  if (!derivatives) return {best};
  std::vector<Bounded> found = derivatives->best;
  found[0] = found[0] + offset_slope;
  found.insert(found.begin(), best);
  return found;
}

}  // namespace fartail::detail
