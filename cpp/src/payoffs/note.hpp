// A note that pays by the least of its assets, W, and may end early.
#pragma once

#include "payoffs/joint_passage.hpp"

namespace fartail::detail {

/// What happens at one date, in this order, while the note lives.
struct NoteDate {
  /// From this W on, the coupon is paid.
  double coupon_level;
  double coupon;
  /// From this W on, 1 is paid and the note ends.
  double trigger;
};

struct Note {
  /// One for each of the claim's fixings.
  std::vector<NoteDate> dates;
  /// A note that outlives its last date pays 1 if W is above this, and else W. It is at most 1.
  double protection;
  /// Whether a coupon that is paid brings those that were missed.
  bool has_memory;
};

/// A note after any fixing today, with one date for each step.
struct LiveNote : Note {
  LiveNote(const Claim& claim, const Underlying& on);

  /// The log of what 1 is worth at maturity, if it is paid at the end of each step or today.
  Vector log_growths;
  double log_growth_today;
  double paid_today = 0.0;
  bool has_ended = false;
};

/// One of the sums that a note may pay.
struct NotePayment {
  enum Reason { coupon, call, par, worst };

  Reason reason;
  /// The tilt towards it, with its date, and a bound on its value in money of the maturity.
  HeldTilt tilt;
  /// About the share of the paths under that tilt which no call ends before, where that is small.
  double survival = 1.0;
};

/// The payments that are too large and too rare for untilted paths.
struct RarePayments {
  RarePayments(const LiveNote& note, const Underlying& on);

  std::vector<NotePayment> payments;
  /// The log of about what the others are worth.
  double log_rest;
};

}  // namespace fartail::detail
