#include "claims/basket_option.hpp"
#include "payoffs/value_grid.hpp"

namespace fartail::detail {
namespace {

// The extreme is often on the last date, which gets this share of the paths beside its own.
constexpr double kLastDateShare = 0.3;

class LookbackClaim final : public BasketOption {
 public:
  using BasketOption::BasketOption;

  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    const SignedSum sum = on.sum(log_strike(on, strike), kind);
    std::vector<Event> ways{{sum, 1.0, {0, on.steps()}}, {sum.at(on.steps() - 1), kLastDateShare}};
    if (pays_already(on, strike)) ways.emplace_back();
    return ways;
  }

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    log_extreme(on, batch, kind, observed.row(0) + batch.offset);
  }

  // The log of the least price is dX_1 + min(0, dX_2 + min(0, ...)) (Lindley 1952). At each step
  // the function's constant part goes straight into the value, and only the excess stays on the
  // grid.
  std::optional<Induction> step_back(const Underlying& on, std::size_t strike) const override {
    const double level = pays_already(on, strike) ? on.basket_today : strikes[strike];
    const auto run = [this, &on](ValueGrid& grid) {
      Readings value;
      grid.start();
      for (const double dt : on.law->grid.lengths) {
        grid.expect(dt);
        value = value + grid.at_zero();
        grid.keep_excess(kind);
      }
      return value;
    };
    return Induction{on.sum(std::log(level), kind).at(on.steps() - 1), level, on.basket_today,
                     Bounded::from_log(std::log(std::abs(1.0 - strikes[strike] / level))), run};
  }

  double strike_elasticity(const Underlying& on, std::size_t strike) const override {
    return pays_already(on, strike) ? 1.0 : 0.0;
  }
  std::optional<double> kink(std::size_t strike) const override { return strikes[strike]; }

 private:
  bool pays_already(const Underlying& on, std::size_t strike) const {
    return on.is_seen_today() && sign_of(kind) * (on.basket_today - strikes[strike]) > 0.0;
  }
};

}  // namespace
}  // namespace fartail::detail

fartail::Lookback::Lookback(const Values& strike, double maturity, Kind kind,
                            const Fixings& fixings, const Values& weights)
    : Option(std::make_shared<detail::LookbackClaim>(strike, maturity, kind, fixings, weights)) {}
