#include "claims/basket_option.hpp"
#include "claims/fixings.hpp"
#include "numerics/checks.hpp"
#include "payoffs/value_grid.hpp"

namespace fartail::detail {
namespace {

// The extreme is often on the last date, which gets this share of the paths beside its own.
constexpr double kLastDateShare = 0.3;

class LookbackClaim final : public BasketOption {
 public:
  LookbackClaim(const Values& strike, double expiry, Kind side, const Fixings& schedule,
                const Values& amounts, const Values& past)
      : BasketOption(strike, expiry, side, times_left(schedule, expiry, past), amounts,
                     Shape::vanilla),
        past_extreme_(side == Kind::put ? kInfinity : 0.0) {
    require_positive("strike", strike);
    require_non_negative("weights", amounts);
    require_positive("past", past);
    for (const double value : past.vector()) past_extreme_ = extreme(past_extreme_, value);
  }

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override {
    const double level = level_to_pass(on, strike);
    const auto is_above = [level](double floor) { return floor >= level; };
    if (on.steps() == 0 || (kind == Kind::put && !on.floors.empty() &&
                            std::all_of(on.floors.begin(), on.floors.end(), is_above)))
      return std::abs(level - strikes[strike]);
    return std::nullopt;
  }

  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    const SignedSum sum = on.passing(level_to_pass(on, strike), kind, shape);
    std::vector<Event> ways{{sum, 1.0, {0, on.steps()}}, {sum.at(on.steps() - 1), kLastDateShare}};
    if (level_to_pass(on, strike) != strikes[strike]) ways.emplace_back();
    return ways;
  }

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    double* level = observed.row(0) + batch.offset;
    log_extreme(on, batch, kind, level);
    const double log_past = std::log(past_extreme_);
    for (std::size_t path = 0; path < batch.paths; ++path)
      level[path] = extreme(level[path], log_past);
  }

  // The log of the least price is dX_1 + min(0, dX_2 + min(0, ...)) (Lindley 1952): a walk that
  // takes the steps from last to first, and is reflected at 0.
  std::optional<Induction> step_back(const Underlying& on, std::size_t strike) const override {
    if (!on.floors.empty()) return std::nullopt;
    const double level = level_to_pass(on, strike);
    const auto run = [this, &on](ValueGrid& grid) {
      grid.start();
      for (std::size_t j = on.steps(); j-- > 0;) {
        grid.step(on.law->grid, j);
        if (j > 0) grid.reflect(kind);
      }
    };
    return Induction{on.sum(std::log(level), kind).at(on.steps() - 1), level,
                     Bounded::from_log(std::log(std::abs(1.0 - strikes[strike] / level))),
                     on.risky_today, run};
  }

  double strike_elasticity(const Underlying& on, std::size_t strike) const override {
    const bool is_today = level_to_pass(on, strike) != extreme(past_extreme_, strikes[strike]);
    return is_today ? on.risky_today / on.basket_today : 0.0;
  }
  double distance_to_kink(const Underlying& on, std::size_t strike) const override {
    return fixings.empty() ? kInfinity : on.distance_to(extreme(past_extreme_, strikes[strike]));
  }

 private:
  double extreme(double a, double b) const { return (kind == Kind::put) == (a < b) ? a : b; }

  /// For the fixings to come to add anything.
  double level_to_pass(const Underlying& on, std::size_t strike) const {
    const double level = extreme(past_extreme_, strikes[strike]);
    return on.is_seen_today() && !fixings.empty() ? extreme(level, on.basket_today) : level;
  }

  double past_extreme_;
};

}  // namespace
}  // namespace fartail::detail

fartail::Lookback::Lookback(const Values& strike, double maturity, Kind kind,
                            const Fixings& fixings, const Values& weights, const Values& past)
    : Option(detail::claim_with<detail::LookbackClaim>(strike, maturity, kind, fixings, weights,
                                                       past)),
      kind_(kind) {}
