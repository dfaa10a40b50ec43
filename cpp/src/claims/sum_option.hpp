#pragma once

#include "claims/basket_option.hpp"

namespace fartail::detail {

/// A put or call on the basket's arithmetic mean over the fixings, which may be one. Weights and
/// strikes have either sign.
class SumOption : public BasketOption {
 public:
  /// With one fixing, at a maturity that may be today.
  SumOption(const Values& strike, double expiry, Kind side, const Values& amounts, Shape payout);
  /// The mean includes the basket's `past` values. With those, the schedule may be empty.
  SumOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
            const Values& amounts, const Values& past);

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override;
  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    return {{sum(on, strike)}};
  }
  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override;
  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override {
    return GatedSum{sum(on, strike)};
  }
  double strike_elasticity(const Underlying& on, std::size_t strike) const override {
    return counts_today() ? -on.risky_today / count / (strikes[strike] - known_part(on)) : 0.0;
  }
  Vector log_strikes(const Underlying& on) const override;
  double distance_to_kink(const Underlying& on, std::size_t strike) const override;

 protected:
  bool counts_today() const { return !fixings.empty() && fixings.front() == 0.0; }
  virtual SignedSum sum(const Underlying& on, std::size_t strike) const;
  /// What the past, a fixing today and the floors put into the mean.
  virtual double known_part(const Underlying& on) const;
  double level_today(const Underlying& on) const override { return known_part(on); }
  double log_strike(const Underlying& on, std::size_t strike) const override {
    return std::log(std::max(strikes[strike] - known_part(on), 0.0));
  }
  double log_surplus(const Underlying& on, std::size_t strike) const override {
    return std::log(std::max(known_part(on) - strikes[strike], 0.0));
  }

  /// Of the values in the mean.
  double count = 1.0;

 private:
  double past_total_ = 0.0;
};

}  // namespace fartail::detail
