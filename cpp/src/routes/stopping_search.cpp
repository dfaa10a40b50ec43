// Exercise at any time is the limit of that at dates, by Richardson's extrapolation in the length
// of their steps (Geske and Johnson 1984). The errors of the steps and of the grid are bounded
// apart, each from its last three results, and the larger is refined. The grid gives only the
// premium over the last date's option, whose kink then costs nothing.
#include "routes/exercise_aim.hpp"
#include "routes/stopping_grid.hpp"

namespace fartail::detail {
namespace {

// The coarsest grid has at least so many nodes, and so many to a deviation.
constexpr std::size_t kFewestStoppingNodes = 256;
constexpr double kNodesToDeviation = 4.0;
constexpr std::size_t kMostStoppingNodes = std::size_t{1} << 18U;
// Nodes times steps in one pass, which is a quarter of all the work: about a third of a second.
// Derivatives get a share of that once the price is good.
constexpr double kMostStoppingWork = 0x1p26;
constexpr double kDerivativeWorkShare = 0.25;
// Setting up a grid costs as much as this many steps.
constexpr double kStepsOfSetUp = 32.0;
// The error of such dates goes as dt and dt^1.5, so three levels make one result. These are the
// weights that cancel both, from the coarsest.
constexpr double kRootEight = 2.8284271247461903;
constexpr double kRichardson[] = {1.0 / (kRootEight - 1.0),
                                  -(kRootEight + 2.0) / (kRootEight - 1.0),
                                  2.0 * kRootEight / (kRootEight - 1.0)};
constexpr std::size_t kFirstStepLevel = 4;
// The most that a gap is believed to shrink at a time: between grids that resolve every step;
// between steps, and other grids; and between those if a kink may lie within so many nodes of the
// spot, where their errors swing.
constexpr double kResolvedStoppingGain = 8.0;
constexpr double kRoughStoppingGain = 2.0;
constexpr double kKinkedStoppingGain = 1.0;
constexpr double kResolvedRoughness = 1e-3;
constexpr double kKinkedNodes = 32.0;
// Each error at the grid's ends is held to this share of the tolerance, times a guess at the price
// that starts this far, in logs, below its bound.
constexpr double kEndErrorShare = 2e-3;
constexpr double kLogGuessBelowBound = 3.0;
// Against the damped payoff's peak, for each step; the steps' roundings are independent.
constexpr double kStoppingRounding = 64.0 * kEpsilon;
// A perturbation moves the price by about this share: far above rounding, and linear to as many
// digits as it has zeros.
constexpr double kVarianceBump = 1e-6;
// The boundary nears its limit as the root of the step, so it has as far to go as it
// came in two levels. The spot's side is trusted at this many times that, and so many nodes.
constexpr double kBoundaryGaps = 2.5;
constexpr double kBoundaryNodes = 6.0;
// Nearer than that, the price was seen to miss by up to half these shares of its curvature times
// the square of a node, and of the boundary's last move.
constexpr double kGridLayerShare = 0.5;
constexpr double kStepLayerShare = 0.05;
// A boundary further than this many deviations, and kKinkedNodes, is as good as none.
constexpr double kFarBoundary = 0.25;

class StoppingSearch {
 public:
  explicit StoppingSearch(const ExerciseAim& aim)
      : aim_(aim),
        put_(aim.rights),
        terminal_(aim.terminal()),
        is_continuous_(aim.rights.is_continuous()),
        level_(is_continuous_ ? kFirstStepLevel : 0) {
    lay_out(std::max(put_.log_bound() - kLogGuessBelowBound, terminal_[0].log_size()));
  }

  ExerciseEntries run() {
    ExerciseEntries best(aim_.entries, {0.0, 0.0, kInfinity});
    for (bool is_first = true; layout_.range.width < kInfinity; is_first = false) {
      const Assessment found = assess();
      // The grid's ends were set for a larger price.
      const Bounded& price = found.entries[0];
      if (price.value > price.error && price.log_size() < log_guess_ - 1.0) {
        lay_out(price.log_size() - 1.0);
        continue;
      }
      if (found.is_hidden_by_ends) {
        lay_out(log_guess_ - 2.0 * kLogGuessBelowBound);
        continue;
      }
      for (std::size_t k = 0; k < best.size(); ++k) {
        const Bounded before = best[k].in_units(found.entries[k].log_unit);
        if (is_first || !(found.entries[k].error > before.error) ||
            std::abs(found.entries[k].value - before.value) > before.error)
          best[k] = found.entries[k];
      }
      if (aim_.miss(found.entries) <= 1.0 || !refine(found)) break;
    }
    return best;
  }

 private:
  struct Outcome {
    std::array<double, 4> premium;
    GainsToday gains;
    double roughness;
  };
  struct Assessment {
    ExerciseEntries entries;
    /// What the steps and the grid each leave of the aim.
    double step_miss = 0.0;
    double grid_miss = 0.0;
    bool is_hidden_by_ends = false;
  };

  void lay_out(double log_guess) {
    log_guess_ = log_guess;
    layout_ = put_.layout(log_guess + std::log(kEndErrorShare * aim_.tolerance));
    grids_.clear();
    outcomes_.clear();
    const double wanted = 4.0 * kNodesToDeviation * layout_.range.width / aim_.deviation;
    while (nodes_ < wanted && is_affordable(level_, 2 * nodes_, kDerivativeWorkShare)) nodes_ *= 2;
  }

  const std::vector<PutDate>& dates(std::size_t level) {
    while (dates_.size() <= level) dates_.push_back(put_.dates(dates_.size()));
    return dates_[level];
  }

  bool is_affordable(std::size_t level, std::size_t nodes, double share) {
    return nodes <= kMostStoppingNodes &&
           nodes * (dates(level).size() + kStepsOfSetUp) <= share * kMostStoppingWork;
  }

  /// The size of an entry over the value's, if nothing is special.
  double scale(std::size_t entry) const {
    const Complex z(layout_.damping, 1.0 / aim_.deviation);
    if (entry < 3) return std::pow(std::abs(z) + 1.0, entry);
    return aim_.horizon * std::abs(aim_.variance_slope(put_.tilt_of_asset(z)));
  }

  StoppingGrid& grid(std::size_t nodes, double bump) {
    std::function<Complex(Complex)> change;
    if (bump != 0.0) change = [&](Complex z) { return bump * aim_.variance_slope(z); };
    return grids_.try_emplace({nodes, bump}, put_, layout_, nodes, change).first->second;
  }

  const Outcome& outcome(std::size_t level, std::size_t nodes) {
    if (const auto it = outcomes_.find({nodes, level}); it != outcomes_.end()) return it->second;
    StoppingGrid::Pass pass = grid(nodes, 0.0).run(dates(level));
    Outcome found{{}, std::move(pass.gains), pass.roughness};
    std::copy(pass.premium.begin(), pass.premium.end(), found.premium.begin());
    if (aim_.entries > 3) {
      const double bump = kVarianceBump / scale(3);
      found.premium[3] = (grid(nodes, bump).run(dates(level)).premium[0] - pass.premium[0]) / bump;
    }
    return outcomes_[{nodes, level}] = std::move(found);
  }

  Bounded limit(std::size_t entry, std::size_t level, std::size_t nodes) {
    if (!is_continuous_) return {layout_.log_unit, outcome(0, nodes).premium[entry]};
    Bounded total{layout_.log_unit};
    for (std::size_t k = 0; k < 3; ++k)
      total.value += kRichardson[k] * outcome(level - 2 + k, nodes).premium[entry];
    return total;
  }

  /// Whether exercise is allowed at any time from today on.
  bool starts_open() const { return aim_.rights.today && aim_.rights.windows.front().start == 0.0; }

  double grid_gain(std::size_t entry) {
    if (outcome(level_, nodes_ / 2).roughness < kResolvedRoughness)
      return entry == 0 ? kResolvedStoppingGain : kRoughStoppingGain;
    const GainsToday& gains = outcome(level_, nodes_).gains;
    const bool is_clear = starts_open() && std::abs(gains.depth()) > kKinkedNodes * gains.spacing;
    return is_clear ? kRoughStoppingGain : kKinkedStoppingGain;
  }

  /// Steps or grids that blur the boundary next to the spot may all err alike.
  void add_boundary_layers(Bounded& step, Bounded& space) {
    const GainsToday& gains = outcome(level_, nodes_).gains;
    const double depth = gains.depth();
    const auto add = [&](Bounded& to, double blur, double reach, double share) {
      if (!(std::abs(depth) < reach * blur && blur < aim_.deviation)) return;
      const auto [slope, bend] = gains.steepest(reach * (blur + gains.spacing));
      to.error += share * blur * std::min(bend * blur, slope);
    };
    add(space, gains.spacing, kBoundaryNodes, kGridLayerShare);
    const double moved = std::abs(depth - outcome(level_ - 2, nodes_).gains.depth());
    add(step, moved, kBoundaryGaps, kStepLayerShare);
  }

  Assessment assess() {
    Assessment found;
    ExerciseEntries by_steps;
    ExerciseEntries by_grids;
    const Bounded ends{layout_.log_truncation, 0.0, 1.0};
    const double rounding = kStoppingRounding * std::sqrt(1.0 * dates(level_).size());
    for (std::size_t k = 0; k < aim_.entries; ++k) {
      Refinement of_steps(true);
      Refinement of_grids(true);
      Bounded& step = by_steps.emplace_back(Bounded{layout_.log_unit});
      Bounded& space = by_grids.emplace_back();
      for (const std::size_t back : {2, 1, 0}) {
        space = of_grids.add(limit(k, level_, nodes_ >> back), grid_gain(k));
        if (is_continuous_)
          step = of_steps.add(limit(k, level_ - back, nodes_), kRoughStoppingGain);
      }
      if (k == 0 && starts_open()) add_boundary_layers(step, space);
      Bounded total{layout_.log_unit, space.value, space.error + step.error + rounding * scale(k)};
      if (k == 3)
        total.error += rounding * scale(k) / kVarianceBump + kVarianceBump * std::abs(total.value);
      found.entries.push_back(total + ends.times(scale(k)) + terminal_[k]);
    }
    const Bounded& price = found.entries[0];
    found.is_hidden_by_ends = price.log_size() < ends.log_unit + 1.0 &&
                              ends.log_unit > layout_.log_unit + std::log(rounding) &&
                              !(aim_.rights.today > 0.0);
    // Only the entries that miss say what to refine.
    for (std::size_t k = 0; k < aim_.entries; ++k) {
      if (aim_.miss(found.entries, k) <= 1.0 || (k > 0 && aim_.miss(found.entries, 0) > 1.0))
        continue;
      const double total = found.entries[k].error;
      const double log_unit = found.entries[k].log_unit;
      found.step_miss += by_steps[k].in_units(log_unit).error / total;
      found.grid_miss += by_grids[k].in_units(log_unit).error / total;
    }
    if (aim_.rights.today) choose_today(found);
    return found;
  }

  /// Replaces the value of waiting by the better of that and exercise.
  void choose_today(Assessment& found) {
    const ExerciseEntries now = aim_.exercised_today();
    ExerciseEntries& entries = found.entries;
    const Bounded lead = now[0] - entries[0];
    bool is_exercised = lead.value > 0.0;
    if (!starts_open()) {
      const bool is_clear = std::abs(lead.value) > lead.error;
      for (std::size_t k = 0; k < entries.size() && (is_exercised || !is_clear); ++k) {
        const Bounded gap = now[k] - entries[k];
        const double doubt = is_clear ? 0.0 : gap.error + (k > 0 ? std::abs(gap.value) : 0.0);
        entries[k] = (is_exercised ? now[k] : entries[k]) + Bounded{gap.log_unit, 0.0, doubt};
      }
      return;
    }
    if (aim_.rights.today <= 0.0) return;
    // The two values meet smoothly, so only the place of the boundary can tell them apart.
    const GainsToday& gains = outcome(level_, nodes_).gains;
    const double h = gains.spacing;
    const double far = std::max(kFarBoundary * aim_.deviation, kKinkedNodes * h);
    const auto depth = [&](std::size_t level, std::size_t nodes) {
      return std::clamp(outcome(level, nodes).gains.depth(), -far, far);
    };
    const double own = depth(level_, nodes_);
    const double step_doubt = kBoundaryGaps * std::abs(own - depth(level_ - 2, nodes_));
    const double grid_doubt = kBoundaryNodes * h + std::abs(own - depth(level_, nodes_ / 2));
    const double doubt = step_doubt + grid_doubt;
    is_exercised = own > doubt && lead.value >= -lead.error;
    if (is_exercised) entries = now;
    if (lead.value > 0.0 && !is_exercised)
      entries[0] = now[0] + Bounded{lead.log_unit, 0.0, lead.error};
    if (std::abs(own) > doubt || entries.size() == 1) return;
    // The spot may be on either side, and all the grids blur the change alike.
    const auto [slope, bend] = gains.steepest(2.0 * doubt);
    entries[1] = entries[1] + Bounded{layout_.log_unit, 0.0, slope};
    entries[2] = entries[2] + Bounded{layout_.log_unit, 0.0, bend + slope};
    if (entries.size() > 3) entries[3].error += std::abs(entries[3].value);
    if (aim_.miss(entries, 0) > 1.0) return;
    found.step_miss = step_doubt / doubt;
    found.grid_miss = grid_doubt / doubt;
  }

  /// Whether anything is left to gain, within the limit of work.
  bool refine(const Assessment& found) {
    constexpr double kLeastRefinableShare = 0.1;
    if (found.step_miss + found.grid_miss < kLeastRefinableShare) return false;
    const bool halves_steps = is_continuous_ && found.step_miss > found.grid_miss;
    const std::size_t level = level_ + (halves_steps ? 1 : 0);
    const std::size_t nodes = nodes_ * (halves_steps ? 1 : 2);
    const double share = aim_.miss(found.entries, 0) > 1.0 ? 1.0 : kDerivativeWorkShare;
    if (!is_affordable(level, nodes, share)) return false;
    level_ = level;
    nodes_ = nodes;
    grids_.erase(grids_.begin(), grids_.lower_bound({nodes_ / 4, 0.0}));
    return true;
  }

  const ExerciseAim& aim_;
  StoppedPut put_;
  ExerciseEntries terminal_;
  bool is_continuous_;
  std::size_t level_;
  std::size_t nodes_ = 4 * kFewestStoppingNodes;  // of the finest grid
  double log_guess_ = 0.0;
  StoppingLayout layout_{};
  std::vector<std::vector<PutDate>> dates_;                          // by level
  std::map<std::pair<std::size_t, double>, StoppingGrid> grids_;     // by nodes and bump
  std::map<std::pair<std::size_t, std::size_t>, Outcome> outcomes_;  // by nodes and level
};

}  // namespace

ExerciseEntries by_stopping_grids(const ExerciseAim& aim) { return StoppingSearch(aim).run(); }

}  // namespace fartail::detail
