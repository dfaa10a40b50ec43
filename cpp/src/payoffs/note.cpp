#include "payoffs/note.hpp"

#include "numerics/roots.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {
namespace {

// A weight of 1 / spot times that spot may round to just below 1.
constexpr double kLevelRounding = 4.0 * kEpsilon;
// Untilted paths serve a payment of at most this many times the note's value, and one whose chance
// has a bound above the second number, which is then itself about 2% or more.
constexpr double kLargePayment = 4.0;
constexpr double kLikelyPayment = 0.2;
// No simulation sees a payment whose bound is below this share of the value.
constexpr double kNegligiblePayment = 1e-8;

/// min(W, 1) is below any power, from 0 to 1, of any asset. This takes the one of least mean.
HeldTilt least_moment(const Underlying& on) {
  const std::size_t last = on.steps() - 1;
  const Process& process = *on.law->process;
  const double date = on.law->grid.times[last];
  HeldTilt best{last, Vector(on.assets()), 0.0};
  for (std::size_t i = 0; i < on.assets(); ++i) {
    const double log_risky = on.log_forwards(last, i);
    const double log_forward = log_add(log_risky, std::log(asset_floor(on, last, i)));
    const auto slope = [&](double u) {
      const Taylor at = process.marginal(i, date, u);
      return ValueAndSlope{log_forward + at.slope, at.curvature};
    };
    if (slope(0.0).value >= 0.0) continue;
    const double u = slope(1.0).value <= 0.0 ? 1.0 : increasing_root(slope, 0.0, 1.0, 0.5);
    const double log_bound = u * log_forward + process.marginal(i, date, u).value;
    if (!(log_bound < best.log_bound)) continue;
    best = {last, Vector(on.assets()), log_bound};
    best.parameter[i] = u * std::exp(log_risky - log_forward);
  }
  return best;
}

}  // namespace

LiveNote::LiveNote(const Claim& claim, const Underlying& on) : Note(*claim.as_note()) {
  const Vector& times = on.law->grid.times;
  log_growth_today = times.empty() ? 0.0 : -on.forwards->log_discount(times.back());
  for (const double time : times)
    log_growths.push_back(on.forwards->log_discount(time) + log_growth_today);
  if (!on.is_seen_today()) return;
  const Vector values = weighted_spots(claim, on);
  const double least = *std::min_element(values.begin(), values.end());
  const auto reaches = [least](double level) { return least * (1.0 + kLevelRounding) >= level; };
  const NoteDate today = dates.front();
  dates.erase(dates.begin());
  has_ended = dates.empty() || reaches(today.trigger);
  if (reaches(today.coupon_level)) {
    paid_today = today.coupon;
  } else if (has_memory && !has_ended) {
    dates.front().coupon += today.coupon;
  }
  const bool is_at_par = reaches(today.trigger) || least > protection * (1.0 + kLevelRounding);
  if (has_ended) paid_today += is_at_par ? 1.0 : std::min(least, 1.0);
}

RarePayments::RarePayments(const LiveNote& note, const Underlying& on) {
  const HeldTilt redemption = least_moment(on);
  log_rest = log_add(redemption.log_bound, std::log(note.paid_today) + note.log_growth_today);
  if (redemption.log_bound < -std::log(kLargePayment))
    payments.push_back({NotePayment::worst, redemption});
  const double log_least = log_rest;
  const auto consider = [&](NotePayment::Reason reason, std::size_t j, double level,
                            double amount) {
    const double log_amount = std::log(amount) + note.log_growths[j];
    if (level == kInfinity || log_amount < log_least + std::log(kLargePayment)) return;
    HeldTilt tilt = joint_passage(on, j, level, Kind::call, Shape::indicator);
    const bool is_likely = tilt.log_bound > std::log(kLikelyPayment);
    tilt.log_bound += log_amount;
    if (is_likely) {
      log_rest = log_add(log_rest, tilt.log_bound);
    } else if (tilt.log_bound > log_least + std::log(kNegligiblePayment)) {
      payments.push_back({reason, std::move(tilt)});
    }
  };
  double owed = 0.0;
  for (std::size_t j = 0; j < on.steps(); ++j) {
    const NoteDate& date = note.dates[j];
    owed = date.coupon + (note.has_memory ? owed : 0.0);
    consider(NotePayment::coupon, j, date.coupon_level, owed);
    consider(NotePayment::call, j, date.trigger, 1.0);
  }
  if (note.protection < note.dates.back().trigger)
    consider(NotePayment::par, on.steps() - 1, note.protection, 1.0);
}

}  // namespace fartail::detail
