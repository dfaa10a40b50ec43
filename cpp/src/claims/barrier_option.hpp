// What the contracts with barriers share.
#pragma once

#include "claims/basket_option.hpp"
#include "payoffs/value_grid.hpp"

namespace fartail::detail {

/// It is hit by a basket at the level or on its `side`: below it for a put.
struct KnockLevel {
  bool is_hit_by(double basket) const { return sign_of(side) * (basket - level) >= 0.0; }

  double level;
  Kind side;
};

/// A European option that a barrier knocks in or out.
class BarrierOption final : public BasketOption {
 public:
  struct Terms {
    KnockLevel barrier;
    bool knocks_in;
    /// A second barrier, on the other side, which knocks out; but not a knock-in that is sure.
    std::optional<double> fence = std::nullopt;
    /// If positive, it pays this in place of the option, and has one strike that it does not use.
    double cash = 0.0;
    /// A level on the other side whose sure hit makes it void. That is the other half of the same
    /// exception, so that a corridor that has been left is one plain leg.
    std::optional<double> rival = std::nullopt;
  };

  BarrierOption(const Values& strike, double expiry, Kind side, const Fixings& schedule,
                const Values& amounts, const Terms& terms);

  Vector dates() const override;
  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override;
  std::vector<Event> events(const Underlying& on, std::size_t strike) const override;
  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override;
  void pay(const Underlying& on, std::size_t strike, std::size_t n, const Panel& observed,
           double* amount, double* log_size) const override;
  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override;
  std::optional<Induction> step_back(const Underlying& on, std::size_t strike) const override;
  std::string caution(const Underlying& on) const override;
  double distance_to_kink(const Underlying& on, std::size_t strike) const override;

 private:
  /// Whether a fixing today, or the floor at a later one, hits it whatever the path.
  bool is_sure_hit(const Underlying& on, const KnockLevel& barrier) const;
  /// Whether any later fixing can.
  bool can_be_hit(const Underlying& on, const KnockLevel& barrier) const;
  /// Whether it is in the money only on its own side of that level.
  bool pays_past(double level, std::size_t strike) const {
    return cash_ == 0.0 && sign_of(kind) * (strikes[strike] - level) >= 0.0;
  }
  bool exercise_hits(const Underlying& on, const KnockLevel& barrier, std::size_t strike) const {
    return watched(on) == on.steps() && barrier.side == kind && pays_past(barrier.level, strike);
  }
  /// The fence, if it can matter.
  std::optional<KnockLevel> fence_on(const Underlying& on) const;
  bool is_void(const Underlying& on) const { return rival_ && is_sure_hit(on, *rival_); }
  /// What must hold on the last date for it to pay, if anything.
  std::optional<SignedSum> at_end(const Underlying& on, std::size_t strike) const;
  void add_escapes(const Underlying& on, const KnockLevel& barrier, std::size_t strike,
                   std::vector<Event>& ways) const;
  void watch(const Underlying& on, ValueGrid& grid) const;

  KnockLevel barrier_;
  bool knocks_in_;
  std::optional<KnockLevel> fence_;
  std::optional<KnockLevel> rival_;
  double cash_;
};

/// The option that the first of these terms make, or else the sum of those that they all make.
std::shared_ptr<const Claim> barrier_claim(const Values& strike, double maturity, Kind kind,
                                           const Fixings& fixings, const Values& weights,
                                           const std::vector<BarrierOption::Terms>& legs);

}  // namespace fartail::detail
