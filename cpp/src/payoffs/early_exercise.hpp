// When a put or call on one asset may be exercised, and what it then pays.
#pragma once

#include "payoffs/underlying.hpp"

namespace fartail::detail {

/// The holder may exercise at the underlying's dates, or at any time up to the last.
struct EarlyExercise {
  Kind kind;
  bool is_continuous;
};

/// In today's money, exercise exchanges exp(log_asset + X) for net_strike exp(log_discount).
struct ExerciseDate {
  double time;
  double log_asset;
  double log_discount;
  /// The strike less the escrow, which may leave nothing.
  double net_strike;
};

/// The times at which exercise at one strike may be best. A time is left out if a later one gives
/// no less and takes no more, for then waiting is better by Jensen's inequality.
/// It borrows the underlying, which has a date to come.
class ExerciseRights {
 public:
  /// Exercise is allowed at its end, and at any time after `start`.
  struct Window {
    bool is_open() const { return start < end.time; }

    double start;
    ExerciseDate end;
  };

  ExerciseRights(const EarlyExercise& terms, const Underlying& underlying, double strike);

  /// On an ex-date the dividend has gone.
  ExerciseDate at(double time) const;
  bool is_continuous() const;
  bool is_held_to_maturity() const {
    return !today && windows.size() == 1 && !is_continuous() &&
           windows.back().end.time == on.law->grid.times.back();
  }

  const Underlying& on;
  Kind kind;
  /// What exercise today gains, of either sign.
  std::optional<double> today;
  /// In order. There is none if no later exercise can pay.
  std::vector<Window> windows;

 private:
  bool is_useless(const ExerciseDate& date) const;
  void add_continuous();

  double strike_;
};

}  // namespace fartail::detail
