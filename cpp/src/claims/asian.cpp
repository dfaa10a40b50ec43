#include "claims/sum_option.hpp"
#include "numerics/checks.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {
namespace {

// In logs: how far the risky baskets may have to move for a mean with floors to reach its strike.
constexpr double kFarthestScale = 700.0;

class GeometricAsian final : public SumOption {
 public:
  GeometricAsian(const Values& strike, double expiry, Kind side, const Fixings& schedule,
                 const Values& amounts, const Values& past)
      : SumOption(strike, expiry, side, schedule, amounts, past) {
    require_positive("strike", strike);
    require_non_negative("weights", amounts);
    require_positive("past", past);
    for (const double value : past.vector()) log_past_ += std::log(value);
  }

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override {
    if (kind == Kind::put && is_always_above(on, strike)) return 0.0;
    return SumOption::known_value(on, strike);
  }

  // With floors, the tilts aim where all risky baskets have moved alike.
  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    if (on.floors.empty()) return SumOption::events(on, strike);
    if (is_always_above(on, strike)) return {Event()};
    const auto excess = [&](double log_scale) {
      ValueAndSlope total{log_known(on) - count * std::log(strikes[strike]), 0.0};
      for (std::size_t j = 0; j < on.steps(); ++j) {
        const double risky = log_scale + log_sum(on.log_forwards.row(j), on.assets());
        const double whole = log_add(risky, std::log(on.floor(j)));
        total = {total.value + whole, total.slope + std::exp(risky - whole)};
      }
      return total;
    };
    SignedSum mean = sum(on, strike);
    mean.log_strike =
        increasing_root(excess, -kFarthestScale, kFarthestScale, 0.0, 1e-6) * on.steps() / count;
    for (std::size_t j = 0; j < on.steps(); ++j)
      mean.log_strike += (log_sum(mean.log_terms.row(j), on.assets()) + std::log(count)) / count;
    return {{mean}};
  }

  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    double* level = observed.row(0) + batch.offset;
    std::fill_n(level, batch.paths, log_known(on) / count);
    Buffer basket(batch.paths);
    for (std::size_t step = 0; step < on.steps(); ++step) {
      on.log_basket(batch, step, basket.data());
      kernels().add_scaled(batch.paths, 1.0 / count, basket.data(), level);
    }
  }

  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override {
    return on.floors.empty() ? SumOption::as_sum(on, strike) : std::nullopt;
  }
  Vector log_strikes(const Underlying& on) const override {
    return on.floors.empty() ? SumOption::log_strikes(on) : Vector();
  }
  double strike_elasticity(const Underlying& /*on*/, std::size_t /*strike*/) const override {
    return 0.0;
  }
  double spot_power() const override { return fixings.size() / count; }
  double distance_to_kink(const Underlying& on, std::size_t strike) const override {
    if (!counts_today() || on.steps() > 0) return kInfinity;
    return on.distance_to(std::exp(count * std::log(strikes[strike]) - log_past_));
  }

 private:
  double log_known(const Underlying& on) const {
    return log_past_ + (counts_today() ? std::log(on.basket_today) : 0.0);
  }
  bool is_always_above(const Underlying& on, std::size_t strike) const {
    double least = log_known(on);
    for (const double floor : on.floors) least += std::log(floor);
    return !on.floors.empty() && least >= count * std::log(strikes[strike]);
  }
  double known_part(const Underlying& /*on*/) const override { return 0.0; }
  double level_today(const Underlying& on) const override {
    return count == 1.0 && counts_today() ? on.basket_today : std::exp(log_known(on) / count);
  }

  SignedSum sum(const Underlying& on, std::size_t strike) const override {
    SignedSum mean = SumOption::sum(on, strike);
    mean.row_share = 1.0 / count;
    // What is known is a factor of the mean. Spreading it over the other terms keeps the strike.
    const double known = log_known(on) / on.steps();
    for (std::size_t t = 0; t < mean.log_terms.size(); ++t) mean.log_terms.data()[t] += known;
    return mean;
  }

  double log_past_ = 0.0;
};

}  // namespace
}  // namespace fartail::detail

fartail::Asian::Asian(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                      const Values& weights, Average average, const Values& past)
    : Option(average == Average::geometric ? detail::claim_with<detail::GeometricAsian>(
                                                 strike, maturity, kind, fixings, weights, past)
                                           : detail::claim_with<detail::SumOption>(
                                                 strike, maturity, kind, fixings, weights, past)),
      kind_(kind),
      average_(average) {}
