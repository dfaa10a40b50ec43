#pragma once

#include "claims/basket_option.hpp"
#include "payoffs/early_exercise.hpp"

namespace fartail::detail {

/// A put or call on one asset that pays when its holder chooses. Where that is never before
/// maturity it offers the sum of the last date, which is also what a path is taken to pay.
class ExerciseOption final : public BasketOption {
 public:
  /// The `times` are checked, and end at maturity.
  ExerciseOption(const Values& strike, double expiry, Kind side, Vector times, bool is_continuous);

  void require_suitable(const Underlying& on) const override;
  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override;
  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    return {{at_maturity(on, strike)}};
  }
  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    on.log_risky_basket(batch, on.steps() - 1, observed.row(0) + batch.offset);
  }
  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override;
  const EarlyExercise* early_exercise() const override { return &terms_; }
  double distance_to_kink(const Underlying& on, std::size_t strike) const override {
    return on.steps() > 0 ? kInfinity : on.distance_to(strikes[strike]);
  }

 private:
  double log_strike(const Underlying& on, std::size_t strike) const override;
  SignedSum at_maturity(const Underlying& on, std::size_t strike) const {
    return on.sum(log_strike(on, strike), kind).at(on.steps() - 1);
  }

  EarlyExercise terms_;
};

}  // namespace fartail::detail
