// What the rest of the core may ask of a contract.
#pragma once

#include "payoffs/underlying.hpp"

namespace fartail::detail {

class ValueGrid;
struct Rainbow;
struct Note;
struct EarlyExercise;

/// The rows [first, end).
struct RowRange {
  std::size_t size() const { return end - first; }

  std::size_t first = 0;
  std::size_t end = 0;
};

/// One way in which a claim comes to pay.
struct Event {
  /// Absent if every path pays.
  std::optional<SignedSum> sum;
  /// The share of paths that it takes from the events listed before it.
  double share = 0.5;
  /// If there are any, it is enough that one of these rows of the sum pass its strike.
  RowRange any_of = {};
  /// After such a passage, a sum on the last date that must pass too.
  std::optional<SignedSum> then = std::nullopt;
  /// Given if the claim has ended on most paths that are tilted towards it.
  std::optional<RarePart> rare_part = std::nullopt;
};

/// A put or call on one asset that is valued date by date.
struct Induction {
  /// A path pays only if it is on this side of the anchor at some time between these.
  struct Passage {
    Kind side;
    Interval times;
  };

  /// The option on the last date alone. If it is an indicator, the claim pays `strike` wherever it
  /// lives.
  SignedSum plain;
  /// Like the other levels, it is less the floor.
  double strike;
  /// In units of the strike: what is certain already.
  Bounded earned;
  // The rest is the same at every strike, but for the times of passage.
  /// The level at which `run` cuts the grid at first.
  double anchor;
  /// One pass.
  std::function<void(ValueGrid&)> run;
  /// Whether that may be backwards too.
  bool is_reversible = false;
  std::optional<Passage> passage = std::nullopt;
  /// By step, if not empty: the log of that level over its first.
  Vector anchor_moves = {};
  /// Likewise: a level on the anchor's other side that ends a path, or 0.
  Vector fence = {};
  Kind fence_side = Kind::put;
  /// Whether paths that pay lie between the two at every date.
  bool is_confined = false;
  /// Whether a constant payment is due anywhere after the passage.
  bool pays_anywhere = false;
};

/// A contract at one strike or several, which go by index. Its values are in money of
/// its maturity.
class Claim {
 public:
  virtual ~Claim() = default;

  /// As a leg: its strike that goes with this one of the whole.
  std::size_t own_strike(std::size_t strike) const { return strikes.size() > 1 ? strike : 0; }

  /// When it looks at the assets: today, if all its fixings are past.
  virtual Vector dates() const { return fixings.empty() ? Vector{0.0} : fixings; }
  /// Refuses a model that it makes no sense in.
  virtual void require_suitable(const Underlying& /*on*/) const {}
  /// The value, where it is known without a model.
  virtual std::optional<double> known_value(const Underlying& on, std::size_t strike) const = 0;
  /// The ways in which it pays, from which its tilts follow. With none, a pilot run finds them.
  virtual std::vector<Event> events(const Underlying& on, std::size_t strike) const = 0;

  /// Reduces each path to what every strike's payoff follows from, in the columns of `observed`
  /// from the batch's offset on.
  virtual void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const = 0;
  /// Writes n payoffs as amount exp(log_size), since they may be too large for a double.
  virtual void pay(const Underlying& on, std::size_t strike, std::size_t n, const Panel& observed,
                   double* amount, double* log_size) const = 0;

  /// Offered if it is an option on a sum.
  virtual std::optional<GatedSum> as_sum(const Underlying& /*on*/, std::size_t /*strike*/) const {
    return std::nullopt;
  }
  /// Offered if no value is known, and those sums differ in nothing but these log strikes.
  virtual Vector log_strikes(const Underlying& /*on*/) const { return {}; }
  /// Offered if, on one asset, it can be valued date by date on a grid.
  virtual std::optional<Induction> step_back(const Underlying& /*on*/,
                                             std::size_t /*strike*/) const {
    return std::nullopt;
  }
  /// Offered if it is the sum of these claims, which are easier to value without simulation. Each
  /// has its maturity, its weights and its first dates, and either its strikes or one.
  virtual std::vector<std::shared_ptr<const Claim>> legs() const { return {}; }
  /// A remark for the user, if the market suggests that the terms are not as meant.
  virtual std::string caution(const Underlying& /*on*/) const { return {}; }
  /// Offered by an option on the least or the largest of the assets.
  virtual const Rainbow* as_rainbow() const { return nullptr; }
  /// Offered by a note that the least of the assets may end early.
  virtual const Note* as_note() const { return nullptr; }
  /// Offered if its holder chooses when it ends. No path alone then tells its payoff.
  virtual const EarlyExercise* early_exercise() const { return nullptr; }
  /// A fixing today may tie the strike of its sum or induction to the risky basket: by this
  /// much, in logs.
  virtual double strike_elasticity(const Underlying& /*on*/, std::size_t /*strike*/) const {
    return 0.0;
  }
  /// The level of that sum goes as this power of the spots.
  virtual double spot_power() const { return 1.0; }
  /// If a fixing today changes the contract at some level: the least share by which the risky spots
  /// must move to reach it.
  virtual double distance_to_kink(const Underlying& /*on*/, std::size_t /*strike*/) const {
    return kInfinity;
  }

  /// How many numbers observe() may keep of a path.
  std::size_t observed_rows = 2;
  Vector strikes{1.0};
  double maturity = 0.0;
  Vector fixings;
  /// Empty for all ones.
  Vector weights;
  /// Whether the payoff is known to grow with the assets.
  bool is_unbounded = false;
  /// Whether observe() needs nothing but the basket at each date.
  bool sees_basket_alone = false;
  /// Whether the payoff may jump as the basket passes some level at a fixing.
  bool has_knock_level = false;
};

/// A claim, with what the model and the market say of its assets.
struct Trade {
  std::shared_ptr<const Claim> claim;
  Underlying underlying;
  double log_discount;
};

}  // namespace fartail::detail
