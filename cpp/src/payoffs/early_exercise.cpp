#include "payoffs/early_exercise.hpp"

namespace fartail::detail {
namespace {

// The escrow this long before an ex-date, in years, still holds the dividend.
constexpr double kCumDividendLead = 10.0 * kExDateSlack;
// Two dates' terms that differ by this share differ by rounding.
constexpr double kSameExerciseTerms = 16.0 * kEpsilon;
// A curve with more pillars than this has small kinks, so windows may span them.
constexpr double kMostWindowPillars = 64.0;

bool is_no_better(Kind kind, const ExerciseDate& date, const ExerciseDate& later) {
  const double sign = sign_of(kind);
  const double slack = kSameExerciseTerms * (1.0 + std::abs(later.log_discount));
  const double strike = date.net_strike * std::exp(date.log_discount - later.log_discount);
  return sign * (date.log_asset - later.log_asset) <= slack * (1.0 + std::abs(later.log_asset)) &&
         sign * (later.net_strike - strike) <= slack * std::abs(later.net_strike);
}

}  // namespace

ExerciseRights::ExerciseRights(const EarlyExercise& terms, const Underlying& underlying,
                               double strike)
    : on(underlying), kind(terms.kind), strike_(strike) {
  // The windows are gathered from the last.
  if (terms.is_continuous) add_continuous();
  for (std::size_t j = on.steps(); j-- > 0 && !terms.is_continuous;) {
    const ExerciseDate date = at(on.law->grid.times[j]);
    if (!is_useless(date)) windows.push_back({date.time, date});
  }
  if ((terms.is_continuous || on.is_seen_today()) && !is_useless(at(0.0)))
    today = sign_of(kind) * (on.basket_today - strike);
  std::reverse(windows.begin(), windows.end());
}

ExerciseDate ExerciseRights::at(double time) const {
  const double log_discount = on.forwards->log_discount(time);
  return {time, on.log_holdings[0] + (on.forwards->log_growth(0, time) + log_discount),
          log_discount, strike_ - on.forwards->escrow(0, time)};
}

bool ExerciseRights::is_continuous() const {
  return std::any_of(windows.begin(), windows.end(), [](const Window& it) { return it.is_open(); });
}

bool ExerciseRights::is_useless(const ExerciseDate& date) const {
  if (kind == Kind::put && date.net_strike <= 0.0) return true;
  return !windows.empty() && (is_no_better(kind, date, windows.back().end) ||
                              is_no_better(kind, date, windows.front().end));
}

void ExerciseRights::add_continuous() {
  const double horizon = on.law->grid.times.back();
  const double sign = sign_of(kind);
  const Vector ex_dates = on.forwards->ex_dates(0, horizon);
  Vector knots = on.forwards->pillars(0, horizon);
  const double shortest = knots.size() > kMostWindowPillars ? horizon / kMostWindowPillars : 0.0;
  knots.insert(knots.end(), ex_dates.begin(), ex_dates.end());
  knots.push_back(0.0);
  std::sort(knots.begin(), knots.end());
  double end = horizon;
  for (std::size_t k = knots.size(); k-- > 0 && end > 0.0;) {
    const double start = std::max(knots[k], 0.0);
    if (start > 0.0 && start > end - kExDateSlack) continue;
    const ExerciseDate first = at(start);
    const ExerciseDate after = at(end);
    ExerciseDate last = after;
    const auto next = std::lower_bound(ex_dates.begin(), ex_dates.end(), end - kExDateSlack);
    const bool is_ex_date = next != ex_dates.end() && *next <= end + kExDateSlack;
    if (is_ex_date)
      last.net_strike = strike_ - on.forwards->escrow(0, std::max(end - kCumDividendLead, start));
    const ExerciseDate& date = kind == Kind::call ? last : after;
    const bool is_kept = !is_useless(date);
    const bool may_join = !is_ex_date && !windows.empty() && windows.back().start == end &&
                          windows.back().end.time - start < shortest;
    if (is_kept) windows.push_back({end, date});

    // The asset, the strike and the escrow are each monotone in between, so their best ends make a
    // date that is no worse than any there.
    const auto most = [](double side, double a, double b) { return side * (a - b) > 0.0 ? a : b; };
    const double growth = std::exp(first.log_discount - last.log_discount);
    ExerciseDate best = last;
    best.log_asset = most(sign, first.log_asset, last.log_asset);
    best.net_strike +=
        strike_ * (most(-sign, growth, 1.0) - 1.0) -
        most(sign, (strike_ - first.net_strike) * growth - (strike_ - last.net_strike), 0.0);
    if (!is_useless(best)) {
      if (is_kept) windows.pop_back();
      if (!may_join) windows.push_back({end, date});
      windows.back().start = start;
    }
    end = start;
  }
}

}  // namespace fartail::detail
