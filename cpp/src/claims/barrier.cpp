#include "claims/basket_option.hpp"
#include "numerics/checks.hpp"
#include "payoffs/value_grid.hpp"

namespace fartail::detail {
namespace {

// The share of a knock-in's paths that head for the barrier first: some if it lies on the way to
// the strike, and nearly all if they must turn back.
constexpr double kOnTheWayShare = 0.4;
constexpr double kTurnBackShare = 0.9;
// The log level of a path that is knocked out: never in the money, and finite in any arithmetic.
constexpr double kDeadLevel = 1e300;

class BarrierClaim final : public BasketOption {
 public:
  BarrierClaim(const Values& strike, double expiry, Kind side, const Fixings& schedule,
               double barrier, Knock knock, const Values& amounts)
      : BasketOption(strike, expiry, side, schedule, amounts),
        barrier_(barrier),
        knocks_in_(knock == Knock::down_and_in || knock == Knock::up_and_in),
        side_(knock == Knock::down_and_in || knock == Knock::down_and_out ? Kind::put
                                                                          : Kind::call) {
    require_positive("barrier", barrier);
    is_unbounded = is_unbounded && knock != Knock::up_and_out;
  }

  Vector dates() const override {
    Vector times = fixings;
    if (times.back() < maturity * (1.0 - kSameTime)) times.push_back(maturity);
    return times;
  }

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override {
    // If the only look is at maturity, a hit may rule the payoff out.
    const bool cannot_knock_in =
        watched(on) == 0 || (on.steps() == 1 && side_ != kind && pays_past_barrier(strike));
    const bool is_worthless = knocks_in_ ? !starts_hit(on) && cannot_knock_in
                                         : starts_hit(on) || exercise_hits(on, strike);
    return is_worthless ? std::optional(0.0) : std::nullopt;
  }

  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    std::vector<Event> ways{{likeliest_end(on, strike)}};
    if (starts_hit(on)) return ways;
    if (!knocks_in_) return with_escapes(std::move(ways), on, strike);
    ways.push_back({on.sum(std::log(barrier_), side_, Shape::indicator),
                    side_ == kind ? kOnTheWayShare : kTurnBackShare,
                    {0, watched(on)},
                    at_maturity(on, strikes[strike])});
    return ways;
  }

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    double* level = observed.row(0) + batch.offset;
    double* extreme = observed.row(1) + batch.offset;
    log_extreme(on, batch, side_, extreme);
    on.log_basket(batch, on.steps() - 1, level);
    const double log_barrier = std::log(barrier_);
    for (std::size_t path = 0; path < batch.paths; ++path) {
      const bool hit = sign_of(side_) * (extreme[path] - log_barrier) >= 0.0;
      if (hit != knocks_in_) level[path] = -sign_of(kind) * kDeadLevel;
    }
  }

  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override {
    const bool is_moot = knocks_in_ ? starts_hit(on) || exercise_hits(on, strike)
                                    : watched(on) == 0 && !starts_hit(on);
    if (is_moot) return GatedSum{at_maturity(on, strikes[strike])};
    const double log_level = std::log(barrier_) - log_strike(on, strike);
    return GatedSum{on.sum(log_strike(on, strike), kind),
                    {{log_level, side_, knocks_in_, watched(on)}}};
  }

  // Paths become late as they knock in, or as they get clear of a knock-out's first look.
  std::optional<Induction> step_back(const Underlying& on, std::size_t strike) const override {
    const std::size_t looks = watched(on);
    if (looks == 0 || starts_hit(on)) return std::nullopt;
    const Vector& times = on.law->grid.times;
    const bool must_return = looks == on.steps() && side_ != kind && pays_past_barrier(strike);
    const double latest = times[must_return && looks > 1 ? looks - 2 : looks - 1];
    const Induction::Passage passage{knocks_in_ ? side_ : opposite(side_),
                                     {times[0], knocks_in_ ? latest : times[0]}};
    const auto run = [this, &on](ValueGrid& grid) { watch(on, grid); };
    return Induction{
        at_maturity(on, strikes[strike]), strikes[strike], {}, barrier_, run, true, passage};
  }

  double distance_to_kink(const Underlying& on, std::size_t /*strike*/) const override {
    return on.distance_to(barrier_);
  }

 private:
  /// A look on the last date is left to the payoff, which can place its strike beside the barrier.
  ByStage<ValueGrid::Region> paying(const Underlying& on) const {
    using Region = ValueGrid::Region;
    if (watched(on) < on.steps()) return {Region::nowhere, Region::everywhere};
    if (knocks_in_) return {ValueGrid::on_side(side_), Region::everywhere};
    const Region clear = ValueGrid::on_side(opposite(side_));
    if (on.steps() == 1) return {clear, Region::nowhere};
    return {Region::nowhere, clear};
  }

  void watch(const Underlying& on, ValueGrid& grid) const {
    const std::size_t steps = on.steps();
    grid.start(paying(on));
    for (std::size_t count = 0; count < steps; ++count) {
      const std::size_t j = grid.is_backward() ? steps - 1 - count : count;
      if (!grid.is_backward()) grid.step(on.law->grid.lengths[j]);
      const bool is_look = j < watched(on) && j + 1 < steps;
      if (is_look && knocks_in_) grid.knock_in(side_);
      if (is_look && !knocks_in_) grid.knock_out(side_, j == 0);
      if (grid.is_backward()) grid.step(on.law->grid.lengths[j]);
    }
  }

  bool starts_hit(const Underlying& on) const {
    return on.is_seen_today() && sign_of(side_) * (on.basket_today - barrier_) >= 0.0;
  }

  /// Whether the option is in the money only beyond the barrier, seen from its own side.
  bool pays_past_barrier(std::size_t strike) const {
    return sign_of(kind) * (strikes[strike] - barrier_) >= 0.0;
  }

  bool exercise_hits(const Underlying& on, std::size_t strike) const {
    return watched(on) == on.steps() && side_ == kind && pays_past_barrier(strike);
  }

  SignedSum at_maturity(const Underlying& on, double level) const {
    return on.sum(std::log(level), kind).at(on.steps() - 1);
  }

  /// A knock-out must get clear of a barrier that its forward lies past, and stay clear until the
  /// last look if it pays only past it.
  std::vector<Event> with_escapes(std::vector<Event> ways, const Underlying& on,
                                  std::size_t strike) const {
    if (watched(on) == 0) return ways;
    const SignedSum clear =
        on.sum(std::log(barrier_), side_ == Kind::put ? Kind::call : Kind::put, Shape::indicator);
    const auto add = [&](std::size_t date) {
      ways.push_back({clear, ways.size() == 1 ? kTurnBackShare : 0.5, {date, date + 1}});
      if (date + 1 < on.steps()) ways.back().then = at_maturity(on, strikes[strike]);
    };
    const bool starts_past = clear.at(0).cheaper_side() == clear.kind;
    if (starts_past) add(0);
    if (side_ == kind && pays_past_barrier(strike) && !(starts_past && watched(on) == 1))
      add(watched(on) - 1);
    return ways;
  }

  SignedSum likeliest_end(const Underlying& on, std::size_t strike) const {
    const bool must_pass =
        knocks_in_ && side_ == kind && !starts_hit(on) && !pays_past_barrier(strike);
    return at_maturity(on, must_pass ? barrier_ : strikes[strike]);
  }

  double barrier_;
  bool knocks_in_;
  Kind side_;  // put for a barrier below
};

}  // namespace
}  // namespace fartail::detail

fartail::Barrier::Barrier(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                          double barrier, Knock knock, const Values& weights)
    : Option(detail::claim_with<detail::BarrierClaim>(strike, maturity, kind, fixings, barrier,
                                                      knock, weights)),
      kind_(kind),
      barrier_(barrier),
      knock_(knock) {}
