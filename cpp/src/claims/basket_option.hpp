// What the puts and calls on a basket share.
#pragma once

#include "numerics/floating_point.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

/// A put or call on a level that observe() finds: the exponential of its first row, less that of
/// its second if there are shorts.
class BasketOption : public Claim {
 public:
  /// Checks the terms, of which the strikes are positive and the weights not negative.
  BasketOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
               const Values& amounts);

  /// If no date is still to come.
  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override;
  void pay(const Underlying& on, std::size_t strike, std::size_t n, const Panel& observed,
           double* amount, double* log_size) const override;

 protected:
  /// For terms of either sign, and fixings that are checked.
  BasketOption(const Values& strike, double expiry, Kind side, Vector times, const Values& amounts,
               Shape payout);

  /// The payoff at a level that is known.
  double value_at(double level, std::size_t strike) const;
  /// The level if no date is still to come.
  virtual double level_today(const Underlying& on) const { return on.basket_today; }
  /// The log of the strike that the level is compared with.
  virtual double log_strike(const Underlying& /*on*/, std::size_t strike) const {
    return std::log(strikes[strike]);
  }
  /// If that strike is negative, the log of its size.
  virtual double log_surplus(const Underlying& /*on*/, std::size_t /*strike*/) const {
    return -kInfinity;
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

/// For a public Option's constructor.
template <class Contract, class... Terms>
std::shared_ptr<const Claim> claim_with(const Terms&... terms) {
  const DefaultFloatingPoint environment;
  return std::make_shared<Contract>(terms...);
}

}  // namespace fartail::detail
