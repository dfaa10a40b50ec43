// One asset's log price y on a grid, stepped from date to date.
#pragma once

#include <optional>

#include "payoffs/grid_steps.hpp"

namespace fartail::detail {

/// A put or call on exp(y), in units of its strike.
struct Vanilla {
  Kind kind;
  double log_strike;
  /// If so, it pays 1 in their place, and the strike only guides the grid's range and damping.
  bool is_constant = false;
};

/// Paths start in an early stage, and passing the anchor may take them to a late one.
template <class Entry>
struct ByStage {
  Entry early;
  Entry late;
};

/// Forwards it holds the density of y times exp(damping y), which then values any strike.
/// Backwards it holds one option's value times exp(-damping y), which is then known at any spot.
/// Each pass is the transpose of the other. Damping by the optimal tilt puts the largest numbers
/// where the price is made, so that rounding and ringing are relative to the price.
class ValueGrid {
 public:
  struct Setup {
    /// y is one asset's X, with its mean carry added to its drift.
    const LevyProcess& process;
    Direction direction;
    ByStage<double> damping;
    /// A node lies on this y, and finer grids nest round it.
    double anchor = 0.0;
    /// If given, the pass is backwards from this option.
    std::optional<Vanilla> backwards_from = std::nullopt;
    /// Whether add_to_average() comes between all steps.
    bool averages = false;
    /// If not empty: how far y lies above that at the end of each step.
    Vector detours = {};
    /// If not empty: by step, a second level of y, and which side of it ends a path.
    Vector fence = {};
    Kind fence_side = Kind::put;
  };

  /// Seen from the anchor.
  enum class Region { nowhere, below, above, everywhere };
  static Region on_side(Kind side) { return side == Kind::put ? Region::below : Region::above; }

  /// Paths outside `needed` may be dropped. The last three are as for NestedGrids.
  ValueGrid(const Setup& setup, Interval needed, Interval range, std::size_t nodes,
            std::size_t depth);

  bool is_backward() const { return setup_.backwards_from.has_value(); }
  const NestedGrids& grids() const { return grids_; }
  /// The most of a fine wave, of four nodes or fewer, that any step so far has left standing.
  double roughness() const { return roughness_; }

  /// From then on, this is added to the process's cumulant.
  void perturb(std::function<Complex(Complex z)> change);

  /// Begins a pass, for a claim that pays where the paths of each stage end in these regions.
  void start(ByStage<Region> paying = {Region::everywhere, Region::nowhere});
  /// y moves over one of these steps.
  void step(const TimeGrid& times, std::size_t index);
  /// Paths beyond the fence at the end of that step end, in both stages.
  void cut_at_fence(std::size_t index);
  /// Paths on the `side` of the anchor end: below it for a put, above for a call. At the first look
  /// the others become late.
  void knock_out(Kind side, bool is_first_look);
  /// Early paths on the `side` of the anchor become late.
  void knock_in(Kind side);

  // The next two are for forward passes whose anchor is 0.
  /// y becomes log(share + (1 - share) exp(y)), under a new damping.
  void add_to_average(double log_share, double log_rest, double damping);
  /// y becomes 0 unless it is on the `side` of 0.
  void reflect(Kind side);

  /// After a pass, the option's value if the log of the spot were higher by `shift`, with the error
  /// of rounding.
  Bounded value(const Vanilla& option, double shift = 0.0);

 private:
  struct Stage {
    bool is_empty() const { return log_scale == -kInfinity; }

    Panel values;  // over exp(log_scale)
    double log_scale = -kInfinity;
    std::shared_ptr<GridSteps> transitions = nullptr;
  };

  std::shared_ptr<GridSteps> transitions_under(double damping) const;
  double largest(const Panel& values) const;
  /// exp(rate (y - anchor)), for the one rate that a pass needs.
  const Panel& exponentials(double rate);
  void lay_unit_mass(Stage& stage);
  void cut(Panel& values, Kind side) const;
  void hand_over(Kind side);

  const Setup& setup_;
  NestedGrids grids_;
  Interval needed_;  // beyond it a call or an average would only magnify rounding
  std::function<Complex(Complex)> change_;
  ByStage<std::shared_ptr<GridSteps>> first_transitions_;
  ByStage<Stage> stages_;
  ByStage<Region> paying_{};
  Panel scratch_;
  Panel exponentials_;
  std::optional<double> rate_;  // of those
  Buffer positions_;
  Buffer masses_;
  double roughness_ = 0.0;
};

}  // namespace fartail::detail
