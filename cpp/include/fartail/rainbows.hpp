// Contracts on the least or the largest of weights[i] S_i. Empty weights are all ones.
#pragma once

#include "fartail/options.hpp"

namespace fartail {

/// A put or call on the least of them at maturity.
class WorstOf : public Option {
 public:
  FARTAIL_API WorstOf(const Values& strike, double maturity, Kind kind, const Values& weights = {});

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// A put or call on the largest of them at maturity.
class BestOf : public Option {
 public:
  FARTAIL_API BestOf(const Values& strike, double maturity, Kind kind, const Values& weights = {});

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// A note of notional 1 on the least of them, W. At each fixing while it lives, it pays the coupon
/// if W >= coupon_barrier, with `memory` also those that it missed; and then, if W >= trigger, pays
/// 1 and ends. If it never does, its last fixing pays 1 if W > barrier, and else min(W, 1).
class Autocall : public Option {
 public:
  /// `fixings` are times. `trigger`, `coupon` and `coupon_barrier` hold one number, or one for each
  /// fixing. An infinite level is never reached, and an empty `coupon_barrier` is the trigger.
  FARTAIL_API Autocall(const std::vector<double>& fixings, const Values& trigger,
                       const Values& coupon, double barrier, const Values& weights = {},
                       const Values& coupon_barrier = {}, bool memory = false);
};

}  // namespace fartail
