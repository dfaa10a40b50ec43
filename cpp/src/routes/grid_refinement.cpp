#include "routes/grid_refinement.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kFirstNodes = 256;
// With no cut, half as many do.
constexpr std::size_t kFirstSmoothNodes = 128;
constexpr std::size_t kMostGridNodes = std::size_t{1} << 17U;
// Nodes times steps in one grid: about a second.
constexpr double kMostWork = 0x1p25;
// exp(y) must stay within a double across the grid.
constexpr double kWidestRange = 600.0;
// What lies beyond the grid is held to this share of the tolerance, and each finer grid lowers its
// log by the second number, so that truncation shows in the gaps between grids.
constexpr double kTruncationShare = 3e-3;
constexpr double kTruncationStep = 0.5;
// After the range has grown, a grid whose spacing is over this share of the last would agree with
// it in error.
constexpr double kLeastRefinement = 0.65;
// The most that a gap between grids is believed to shrink at a time: an average converges at fourth
// order or better, and a cut at third. A cut that no step smooths can stall over two grids, and
// over three if the steps barely touch the finest waves and no finer level is there to see it.
constexpr double kSmoothGain = 8.0;
constexpr double kCutGain = 4.0;
constexpr double kRoughGain = 1.0;
constexpr double kStalledGain = 0.25;
constexpr double kStalledEvenGain = 0.05;  // with one level only
// The roughness from which a step counts as rough, and as stalling. That also needs it to fall
// slowly: to no less than this power of the roughness on the grid before.
constexpr double kRough = 0.05;
constexpr double kStalled = 0.6;
constexpr double kStalledPower = 1.6;
// Beyond this many nodes, this many grids that bring no gain end the search.
constexpr std::size_t kSettledNodes = 4096;
constexpr int kMostSetbacks = 3;
// More levels nest once a grid of the first size differs from the last by the factor times what the
// next could forgive, or once one of the second size fails. Until then more nodes are cheaper.
constexpr std::size_t kNestingNodes = 1024;
constexpr std::size_t kLastShallowNodes = 4096;
constexpr double kNestingMiss = 1.5;
// Nested grids cannot have fewer nodes, so the coarsest of their sequence is this much longer.
constexpr double kFirstStretch = 1.7;
// They aim at a gap this many times below the tolerance, if it falls as the spacing does.
constexpr double kNestingGain = 20.0;
constexpr std::size_t kMostDepth = 10;
// A level resolves a move that shrinks the wave of this many radians a node by the exponential of
// the second number; and a change of damping that is no more than the third a node.
constexpr double kResolvedWave = 1.0;
constexpr double kResolvedDecay = -3.0;
constexpr double kResolvedRate = 0.1;
// With fewer nodes in a corridor, a spacing that fits it would be much wider.
constexpr double kLeastCorridorNodes = 4.0;
// A grid blurs a peak over about this many nodes. The second number is the most of the value that
// was seen to hang on a blurred peak at the first look.
constexpr double kBlurNodes = 3.0;
constexpr double kBlurredShare = 0.1;
// A perturbation moves the price by about this share: far above rounding, and linear to as many
// digits as it has zeros.
constexpr double kPerturbation = 1e-6;
// Curvature and sensitivity aim at this many times the tolerance. Once the price has met that, the
// derivatives get so many more grids, and further ones while they miss the last tolerance too.
// Their differences are of fourth order, but a kink may leave only the second.
constexpr double kHigherSlack = 10.0;
constexpr int kMostDerivativeGrids = 3;
constexpr double kDifferenceGain = 4.0;
// The pass for a sensitivity ends once it is within the tolerance, so it is believed less.
constexpr double kSensitivityGain = 2.0;
constexpr double kResolvedDerivatives = 1e-2;

/// The most levels that are of use within one of this length, at their fewest nodes.
std::size_t depth_for(const Recursion& recursion, double length) {
  const ValueGrid::Setup& setup = recursion.setup;
  // An average is never cut, so only its law at the end matters. That is like a third of the
  // path's.
  const Vector lengths =
      setup.averages ? Vector{recursion.grid.times.back() / 3} : recursion.grid.lengths;
  const double damping = setup.damping.late;
  const double base = setup.process.cumulant(setup.direction, damping).value;
  for (std::size_t depth = 0; depth < kMostDepth; ++depth) {
    const double spacing = length / NestedGrids::kLeastNodes;
    const double frequency = kResolvedWave / spacing;
    const Complex exponent =
        setup.process.cumulant(setup.direction, Complex(damping, frequency)) - base;
    length /= NestedGrids::kRatio;
    bool is_resolved = std::abs(damping - setup.damping.early) * spacing <= kResolvedRate;
    for (const double dt : lengths) {
      if (dt * exponent.real() < kResolvedDecay) continue;
      if (dt * std::abs(exponent.imag()) / frequency > kMostBandDrift * length) return depth;
      is_resolved = false;
    }
    if (is_resolved) return depth;
  }
  return kMostDepth;
}

/// Where jumps are few, the law keeps a sharp peak that moves with the drift. If a look finds it
/// next to the cut, all grids that blur it cut it alike, so their gaps hide the error. This is
/// about that error, as a share of the value.
double blurred_share(const Recursion& recursion, const ValueGrid& grid) {
  const ValueGrid::Setup& setup = recursion.setup;
  if (grid.roughness() <= kRough || recursion.options.front().passage.high == 0.0) return 0.0;
  double most = 0.0;
  for (const bool is_fence : {false, true}) {
    if (is_fence && setup.fence.empty()) break;
    const double spacing = grid.grids().finest_at(0.0).spacing;
    const Complex exponent = setup.process.cumulant(setup.direction, Complex(0.0, 1.0 / spacing));
    for (std::size_t j = 0; j < recursion.grid.steps(); ++j) {
      const Complex so_far = recursion.grid.times[j] * exponent;
      const double cut = (is_fence ? setup.fence[j] : setup.anchor) - setup.detours[j];
      const double nodes_away = std::abs(so_far.imag() - cut / spacing);
      most = std::max(most, std::exp(so_far.real() - nodes_away / kBlurNodes) / (j + 1.0));
    }
  }
  return kBlurredShare * most;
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
      scales_.push_back(horizon * std::abs(wanted.of_cumulant({setup.damping.late, rate}, 0.0)));
    restart();
    best.assign(scales_.size(), {0.0, 0.0, kInfinity});
  }

  /// The next grid is of a new sequence.
  void restart() { refinements_.assign(scales_.size(), Refinement(true)); }

  /// After a pass that gave `value`. `truncation` bounds what the grid leaves out of it.
  void add(ValueGrid& grid, const Bounded& value, const Bounded& truncation, double gain) {
    const Vanilla& option = recursion_.options.front().vanilla;
    // A whole number of nodes, and longer than the waves that the filter damps.
    double nodes_apart = 2.0;
    // A kink that no step smooths leaves an error of the squared spacing, which varies with the
    // strike. So the step must shrink more slowly than the spacing.
    if (!grid.is_backward() && grid.roughness() > kRough) {
      nodes_apart = std::round(2.0 * std::sqrt(1.0 * grid.grids().nodes() / kFirstNodes));
      gain = kRoughGain;
    }
    const double h =
        nodes_apart * grid.grids().finest_at(grid.is_backward() ? 0.0 : option.log_strike).spacing;
    const auto differences = [&](double step) {
      const Bounded below = grid.value(option, -step);
      const Bounded above = grid.value(option, step);
      return std::pair((above - below).times(0.5 / step),
                       (above + below - value.times(2.0)).times(1.0 / square(step)));
    };
    const auto [near_slope, near_bend] = differences(h);
    const auto [far_slope, far_bend] = differences(2.0 * h);
    const Bounded slope = (near_slope.times(4.0) - far_slope).times(1.0 / 3);
    std::vector found{slope, (near_bend.times(4.0) - far_bend).times(1.0 / 3) - slope};
    // This one takes a pass of its own.
    if (wanted_.of_cumulant && !is_within(2, wanted_.tolerance, value)) {
      const double size = kPerturbation / scales_[2];
      grid.perturb([this, size](Complex z) { return size * wanted_.of_cumulant(z, 0.0); });
      recursion_.run(grid);
      Bounded& change = found.emplace_back((grid.value(option) - value).times(1.0 / size));
      change.error += kHigherSlack * kPerturbation * std::abs(change.value);
    }
    for (std::size_t k = 0; k < found.size(); ++k) {
      found[k] = refinements_[k].add(found[k] + truncation.times(scales_[k]),
                                     std::min(gain, k == 2 ? kSensitivityGain : kDifferenceGain));
    }
    // Across a kink the slope hardly changes from grid to grid, but the curvature does.
    found[0] = found[0] + Bounded{found[1].log_unit, 0.0, h * found[1].error};
    for (std::size_t k = 0; k < found.size(); ++k) {
      const Bounded before = best[k].in_units(found[k].log_unit);
      if (found[k].error < before.error || std::abs(found[k].value - before.value) > before.error)
        best[k] = found[k];
    }
  }

  bool are_within(double tolerance, const Bounded& value) const {
    for (std::size_t k = 0; k < best.size(); ++k) {
      if (!is_within(k, (k == 0 ? 1.0 : kHigherSlack) * tolerance, value)) return false;
    }
    return true;
  }

  std::vector<Bounded> best;

 private:
  /// A derivative near 0 is judged against the size that its kind has.
  bool is_within(std::size_t k, double tolerance, const Bounded& value) const {
    const double usual = scales_[k] * std::abs(value.in_units(best[k].log_unit).value);
    return best[k].error < kInfinity &&
           best[k].error <= tolerance * std::max(std::abs(best[k].value), usual);
  }

  const Recursion& recursion_;
  const Wanted& wanted_;
  Vector scales_;  // of each over the value, if nothing is special
  std::vector<Refinement> refinements_;
};

/// One option's values on successive grids.
struct Convergence {
  /// Whether that is the best so far.
  bool add(const Bounded& value, const Bounded& truncation, double gain, const Bounded& offset) {
    log_guess = lowered_guess(log_guess, value);
    // Two values that roughly agree are no accident, however small.
    if (value.value > 0.0 && (value - last).log_size() < value.log_size() - 1.0)
      log_guess = std::min(log_guess, value.log_size());
    const Bounded total = refinement.add(value + truncation, gain) + offset;
    gap = total.value > 0.0 ? std::exp((value - last).log_size() - total.log_size()) : kInfinity;
    last = value;
    is_drowned = !((value + offset).rel_error() < 1.0);
    if (!(total.value > 0.0 && total.rel_error() < best.rel_error())) return false;
    best = total;
    return true;
  }

  double log_guess;
  Refinement refinement = Refinement();
  Bounded best = {0.0, 0.0, kInfinity};
  Bounded last = {};
  /// Between the last two values, over the total.
  double gap = kInfinity;
  /// Whether rounding hid the last value.
  bool is_drowned = false;
};

class GridSearch {
 public:
  GridSearch(const Recursion& recursion, const Wanted& wanted)
      : recursion_(recursion),
        wanted_(wanted),
        range_finder_(recursion),
        log_share_(std::log(kTruncationShare * wanted.tolerance)),
        nodes_(recursion.setup.averages ? kFirstSmoothNodes : kFirstNodes) {
    if (wanted.spot_derivatives) derivatives_.emplace(recursion, wanted);
    // A price is seldom within a seventh of its bound.
    for (const GridOption& option : recursion.options) states_.push_back({option.log_bound - 2.0});
  }

  /// Tries the next grid, and says whether another should follow.
  bool advance() {
    if (nodes_ > kMostGridNodes || nodes_ * (depth_ + 1) * recursion_.grid.steps() > kMostWork)
      return false;
    Vector log_targets(states_.size());
    for (std::size_t i = 0; i < states_.size(); ++i)
      log_targets[i] = log_share_ + states_[i].log_guess;
    const auto [needed, period] = range_finder_(log_targets);
    if (!(period < kWidestRange)) return false;
    const Interval range = with_fence_on_node(range_finder_.lengthened(needed, stretch_ * period));
    if (range.width / nodes_ > kLeastRefinement * last_spacing_) {
      nodes_ *= 2;
      return true;
    }
    last_spacing_ = range.width / nodes_;
    log_share_ -= kTruncationStep;
    ValueGrid grid(recursion_.setup, needed, range, nodes_, depth_);
    recursion_.run(grid);
    const double gain = believed_gain(grid, period);
    last_roughness_ = grid.roughness();
    if (!read(grid, log_targets, gain) && nodes_ > kSettledNodes) ++setbacks_;
    if (is_finished()) return false;
    if (!nest_deeper(period, gain)) {
      if (stretch_ == 1.0) nodes_ *= 2;
      stretch_ = 1.0;
    }
    return true;
  }

  std::vector<Bounded> results() const {
    std::vector<Bounded> found;
    found.reserve(states_.size());
    for (const Convergence& state : states_) found.push_back(state.best);
    if (!derivatives_) return found;
    found.insert(found.end(), derivatives_->best.begin(), derivatives_->best.end());
    found[1] = found[1] + recursion_.options.front().offset_slope;
    return found;
  }

 private:
  bool is_open(const Convergence& state) const {
    return state.best.rel_error() > wanted_.tolerance &&
           !(state.is_drowned && nodes_ >= kSettledNodes);
  }

  /// A little longer, so that whole nodes lie between the anchor and a fence.
  Interval with_fence_on_node(Interval range) const {
    const ValueGrid::Setup& setup = recursion_.setup;
    if (setup.fence.empty()) return range;
    const double spacing = NestedGrids::spacing_for(range, nodes_);
    const double nodes_apart = std::abs(setup.fence.front() - setup.anchor) / spacing;
    if (!(nodes_apart > kLeastCorridorNodes && nodes_apart < nodes_)) return range;
    const double extra = 0.5 * range.width * (nodes_apart / std::floor(nodes_apart) - 1.0);
    return {range.low - extra, range.high + extra};
  }

  double believed_gain(const ValueGrid& grid, double period) const {
    if (recursion_.setup.averages) return kSmoothGain;
    if (grid.roughness() > std::max(kStalled, std::pow(last_roughness_, kStalledPower)) &&
        depth_ < depth_for(recursion_, period))
      return depth_ == 0 ? kStalledEvenGain : kStalledGain;
    return grid.roughness() > kRough ? kRoughGain : kCutGain;
  }

  /// Whether the grid brought a gain.
  bool read(ValueGrid& grid, const Vector& log_targets, double gain) {
    bool is_better = false;
    blur_ = blurred_share(recursion_, grid);
    for (std::size_t i = 0; i < states_.size(); ++i) {
      const GridOption& option = recursion_.options[i];
      const Bounded value = grid.value(option.vanilla);
      const Bounded truncation = Bounded{log_targets[i], 0.0, 1.0} +
                                 Bounded{value.log_unit, 0.0, blur_ * std::abs(value.value)};
      if (derivatives_) derivatives_->add(grid, value, truncation, gain);
      const bool counts = derivatives_ || is_open(states_[i]);
      if (states_[i].add(value, truncation, gain, option.offset) && counts) is_better = true;
    }
    return is_better;
  }

  bool is_finished() {
    if (setbacks_ >= kMostSetbacks) return true;
    for (const Convergence& state : states_) {
      if (is_open(state)) return false;
    }
    if (!derivatives_ || states_.front().is_drowned) return true;
    const Bounded& value = states_.front().last;
    return derivatives_->are_within(wanted_.tolerance, value) ||
           (grids_left_-- <= 0 && derivatives_->are_within(kResolvedDerivatives, value));
  }

  /// Starts a new sequence of grids with more levels, if that looks quicker than more nodes.
  bool nest_deeper(double period, double gain) {
    double miss = 0.0;
    for (const Convergence& state : states_) {
      if (is_open(state)) miss = std::max(miss, std::max(state.gap, blur_) / wanted_.tolerance);
    }
    // Finer levels would not reach a fence.
    if (!recursion_.setup.fence.empty()) return false;
    if (nodes_ < (miss > kNestingMiss * gain ? kNestingNodes : kLastShallowNodes)) return false;
    std::size_t depth = depth_for(recursion_, period);
    const double finer = kNestingGain * std::max(miss, 1.0) * nodes_ / kNestingNodes;
    const double levels = std::ceil(std::log(finer) / std::log(NestedGrids::kRatio));
    // The value's gaps say little of how fine a scale its derivatives feel.
    if (!derivatives_ && depth_ + levels < depth) depth = depth_ + static_cast<std::size_t>(levels);
    if (depth <= depth_) return false;
    depth_ = depth;
    nodes_ = NestedGrids::kLeastNodes;
    stretch_ = kFirstStretch;
    last_spacing_ = kInfinity;
    grids_left_ = kMostDerivativeGrids;
    for (Convergence& state : states_) state.refinement = Refinement();
    if (derivatives_) derivatives_->restart();
    return true;
  }

  const Recursion& recursion_;
  const Wanted& wanted_;
  RangeFinder range_finder_;
  std::vector<Convergence> states_;
  std::optional<GridDerivatives> derivatives_;
  double log_share_;  // of a value, that a grid may leave out
  std::size_t nodes_;
  std::size_t depth_ = 0;
  double stretch_ = 1.0;
  double last_spacing_ = kInfinity;
  double last_roughness_ = 1.0;
  double blur_ = 0.0;
  int setbacks_ = 0;
  int grids_left_ = kMostDerivativeGrids;
};

}  // namespace

std::vector<Bounded> refine(const Recursion& recursion, const Wanted& wanted) {
  GridSearch search(recursion, wanted);
  while (search.advance()) {
  }
  return search.results();
}

}  // namespace fartail::detail
