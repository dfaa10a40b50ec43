#include "payoffs/note.hpp"

#include "fartail/cancel.hpp"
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
// Tilted paths that pass a trigger by this many deviations are nearly all called.
constexpr double kSeldomSurvives = 2.0;

/// A payment at a level above an earlier trigger needs some asset to wait below that, and then
/// rise. This lowers the bound on its chance to suit, and returns its survival.
double allow_for_calls(const LiveNote& note, const Underlying& on, double level, HeldTilt& tilt) {
  const Vector& times = on.law->grid.times;
  Matrix form(on.steps(), on.assets());
  std::copy(tilt.parameter.begin(), tilt.parameter.end(), form.row(tilt.step));
  const Matrix path = on.law->log_mgf(std::move(form))->mean_path(1.0);
  double survival = 1.0;
  for (std::size_t j = 0; j < tilt.step; ++j) {
    if (note.dates[j].trigger >= level) continue;
    check_cancelled();
    double depth = kInfinity;
    double log_rise = -kInfinity;
    for (std::size_t i = 0; i < on.assets(); ++i) {
      const double waiting = log_return_at(on, j, i, note.dates[j].trigger);
      if (waiting == -kInfinity) continue;
      const double variance = on.law->process->marginal(i, times[j], 0.0).curvature;
      depth = std::min(depth, (path(j, i) - waiting) / std::sqrt(variance));
      Matrix rise(on.steps(), on.assets());
      rise(j, i) = -1.0;
      rise(tilt.step, i) = 1.0;
      const double needed = log_return_at(on, tilt.step, i, level) - waiting;
      log_rise = log_add(log_rise, on.law->log_mgf(std::move(rise))
                                       ->optimum(Kind::call, Shape::indicator, needed)
                                       .log_bound);
    }
    tilt.log_bound = std::min(tilt.log_bound, log_rise);
    if (depth > kSeldomSurvives) survival = std::min(survival, std::exp(log_normal_tail(depth)));
  }
  return survival;
}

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
    const double log_negligible = log_least + std::log(kNegligiblePayment) - log_amount;
    if (tilt.log_bound < log_negligible) return;
    const double survival =
        reason == NotePayment::coupon ? allow_for_calls(note, on, level, tilt) : 1.0;
    const bool is_likely = tilt.log_bound > std::log(kLikelyPayment);
    tilt.log_bound += log_amount;
    if (is_likely) {
      log_rest = log_add(log_rest, tilt.log_bound);
    } else if (tilt.log_bound > log_negligible + log_amount) {
      payments.push_back({reason, std::move(tilt), survival});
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
