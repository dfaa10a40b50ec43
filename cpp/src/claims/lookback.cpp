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

  // The log of the least price is dX_1 + min(0, dX_2 + min(0, ...)) (Lindley 1952): a walk that
  // takes the steps from last to first, and is reflected at 0.
  std::optional<Induction> step_back(const Underlying& on, std::size_t strike) const override {
    const double level = pays_already(on, strike) ? on.basket_today : strikes[strike];
    const auto run = [this, &on](ValueGrid& grid) {
      grid.start();
      for (std::size_t j = on.steps(); j-- > 0;) {
        grid.step(on.law->grid.lengths[j]);
        if (j > 0) grid.reflect(kind);
      }
    };
    return Induction{on.sum(std::log(level), kind).at(on.steps() - 1), level,
                     Bounded::from_log(std::log(std::abs(1.0 - strikes[strike] / level))),
                     on.basket_today, run};
  }

  double strike_elasticity(const Underlying& on, std::size_t strike) const override {
    return pays_already(on, strike) ? 1.0 : 0.0;
  }
  double distance_to_kink(const Underlying& on, std::size_t strike) const override {
    return on.distance_to(strikes[strike]);
  }

 private:
  bool pays_already(const Underlying& on, std::size_t strike) const {
    return on.is_seen_today() && sign_of(kind) * (on.basket_today - strikes[strike]) > 0.0;
  }
};

}  // namespace
}  // namespace fartail::detail

fartail::Lookback::Lookback(const Values& strike, double maturity, Kind kind,
                            const Fixings& fixings, const Values& weights)
    : Option(detail::claim_with<detail::LookbackClaim>(strike, maturity, kind, fixings, weights)),
      kind_(kind) {}
