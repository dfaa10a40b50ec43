// What the puts and calls on a basket share.
#pragma once

#include "numerics/floating_point.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

/// A put or call on a level that observe() finds: the exponential of its first row, less that of
/// its second if there are shorts.
class BasketOption : public Claim {
 public:
  /// Checks the terms.
  BasketOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
               const Values& amounts, Shape payout = Shape::vanilla);

  /// If today is the only date.
  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override;
  void pay(const Underlying& on, std::size_t strike, std::size_t n, const Panel& observed,
           double* amount, double* log_size) const override;

 protected:
  /// The log of the strike that the level is compared with.
  virtual double log_strike(const Underlying& /*on*/, std::size_t strike) const {
    return std::log(strikes[strike]);
  }

  /// The steps whose ends are fixings.
  std::size_t watched(const Underlying& on) const {
    return fixings.size() - (on.is_seen_today() ? 1 : 0);
  }

  /// The log of the basket's least value over the fixings for a put `side`, or its largest.
  void log_extreme(const Underlying& on, const PathBatch& batch, Kind side, double* out) const;

  Kind kind;
  Shape shape;
};

/// A put or call on the basket's arithmetic mean over the fixings, which may be one.
class SumOption : public BasketOption {
 public:
  using BasketOption::BasketOption;
  /// With one fixing, at a maturity that may be today.
  SumOption(const Values& strike, double expiry, Kind side, const Values& amounts, Shape payout);

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override;
  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    return {{sum(on, strike)}};
  }
  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override;
  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override {
    return GatedSum{sum(on, strike)};
  }
  double strike_elasticity(const Underlying& on, std::size_t strike) const override {
    return -known_part(on) / (strikes[strike] - known_part(on));
  }
  Vector log_strikes(const Underlying& on) const override;
  std::optional<double> kink(std::size_t strike) const override {
    return fixings.back() == 0.0 ? std::optional(strikes[strike]) : std::nullopt;
  }

 protected:
  virtual SignedSum sum(const Underlying& on, std::size_t strike) const;
  /// What a fixing today has already put into the mean.
  virtual double known_part(const Underlying& on) const {
    return on.is_seen_today() ? on.basket_today / fixings.size() : 0.0;
  }
  double log_strike(const Underlying& on, std::size_t strike) const override {
    return std::log(std::max(strikes[strike] - known_part(on), 0.0));
  }
};

/// For a public Option's constructor.
template <class Contract, class... Terms>
std::shared_ptr<const Claim> claim_with(const Terms&... terms) {
  const DefaultFloatingPoint environment;
  return std::make_shared<Contract>(terms...);
}

}  // namespace fartail::detail
