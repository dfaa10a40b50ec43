#include "claims/basket_option.hpp"
#include "fartail/rainbows.hpp"
#include "numerics/checks.hpp"
#include "payoffs/note.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {
namespace {

// Squares of payments must stay within the range of a double.
constexpr double kLargestCoupon = 1e100;
// Whatever the rare payments are worth, untilted paths keep this share, and each of those the
// second.
constexpr double kUntiltedNoteShare = 0.2;
constexpr double kLeastPaymentShare = 0.02;

Vector by_fixing(const char* name, const Values& values, std::size_t count) {
  for (const double value : values.vector()) {
    if (!(value >= 0.0)) reject(name, " must not be negative or NaN, got ", value);
  }
  return one_each(name, values, count, "fixings");
}

class AutocallClaim final : public Claim {
 public:
  AutocallClaim(const Vector& times, const Values& trigger, const Values& coupon, double barrier,
                const Values& amounts, const Values& coupon_barrier, bool memory)
      : note_{{}, std::min(barrier, 1.0), memory} {
    if (times.empty()) reject("fixings must not be empty");
    require_grid("fixings", times, 1);
    const Vector triggers = by_fixing("trigger", trigger, times.size());
    const Vector coupons = by_fixing("coupon", coupon, times.size());
    require_within("coupon", coupon, 0.0, kLargestCoupon);
    by_fixing("barrier", barrier, 1);
    require_positive("weights", amounts);
    const Vector levels = coupon_barrier.empty()
                              ? triggers
                              : by_fixing("coupon_barrier", coupon_barrier, times.size());
    for (std::size_t j = 0; j < times.size(); ++j)
      note_.dates.push_back({levels[j], coupons[j], triggers[j]});
    fixings = times;
    maturity = times.back();
    weights = amounts.vector();
  }

  std::optional<double> known_value(const Underlying& on, std::size_t /*strike*/) const override {
    const LiveNote note(*this, on);
    if (!note.has_ended) return std::nullopt;
    return note.paid_today * std::exp(note.log_growth_today);
  }

  std::vector<Event> events(const Underlying& on, std::size_t /*strike*/) const override {
    const RarePayments rare(LiveNote(*this, on), on);
    double log_total = rare.log_rest;
    for (const NotePayment& it : rare.payments) log_total = log_add(log_total, it.tilt.log_bound);
    std::vector<Event> ways(1);
    double total = std::max(std::exp(rare.log_rest - log_total), kUntiltedNoteShare);
    for (const NotePayment& it : rare.payments) {
      const double share = std::max(std::exp(it.tilt.log_bound - log_total), kLeastPaymentShare);
      total += share;
      ways.emplace_back(event_under(on, it.tilt)).share = share / total;
      if (it.survival < 1.0)
        ways.back().rare_part = {std::exp(it.tilt.log_bound - log_total),
                                 it.survival * share / total};
    }
    return ways;
  }

  // The first row is the cash, in units of the largest growth. The second is the log of the last W,
  // where that is paid.
  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    const LiveNote note(*this, on);
    const std::size_t n = batch.paths;
    const double log_unit = log_cash_unit(note);
    Panel rows(4, n);
    double* alive = rows.row(0);
    double* owed = rows.row(1);
    double* pays = rows.row(2);
    double* ends = rows.row(3);
    double* cash = observed.row(0) + batch.offset;
    std::fill_n(alive, n, 1.0);
    std::fill_n(cash, n, note.paid_today * std::exp(note.log_growth_today - log_unit));
    const double kept = note.has_memory ? 1.0 : 0.0;
    for (std::size_t j = 0; j < on.steps(); ++j) {
      const NoteDate date = note.dates[j];
      const double growth = std::exp(note.log_growths[j] - log_unit);
      mark_reached(on, batch, j, date.coupon_level, pays);
      mark_reached(on, batch, j, date.trigger, ends);
#pragma omp simd
      for (std::size_t p = 0; p < n; ++p) {
        const double due = kept * owed[p] + date.coupon;
        cash[p] += growth * alive[p] * (pays[p] * due + ends[p]);
        owed[p] = due * (1.0 - pays[p]);
        alive[p] *= 1.0 - ends[p];
      }
    }
    double* log_worst = observed.row(1) + batch.offset;
    log_extreme_asset(on, batch, on.steps() - 1, Kind::put, log_worst);
    const double log_protection = std::log(note.protection);
    for (std::size_t p = 0; p < n; ++p) {
      const double log_paid = log_worst[p] > log_protection ? 0.0 : log_worst[p];
      log_worst[p] = alive[p] > 0.0 ? log_paid : -kInfinity;
    }
  }

  void pay(const Underlying& on, std::size_t /*strike*/, std::size_t n, const Panel& observed,
           double* amount, double* log_size) const override {
    const double log_unit = log_cash_unit(LiveNote(*this, on));
    const double* cash = observed.row(0);
    const double* log_worst = observed.row(1);
    kernels().exp(n, log_worst, -log_unit, amount);
    for (std::size_t p = 0; p < n; ++p) {
      const bool is_in_units = cash[p] > 0.0 || log_worst[p] == -kInfinity;
      amount[p] = is_in_units ? cash[p] + amount[p] : 1.0;
      log_size[p] = is_in_units ? log_unit : log_worst[p];
    }
  }

  const Note* as_note() const override { return &note_; }

  double distance_to_kink(const Underlying& on, std::size_t /*strike*/) const override {
    Vector values = weighted_spots(*this, on);
    std::sort(values.begin(), values.end());
    const auto distance_to = [&](double level) { return std::abs(level / values[0] - 1.0); };
    const NoteDate& today = note_.dates.front();
    double distance = distance_to(today.trigger);
    if (today.coupon > 0.0) distance = std::min(distance, distance_to(today.coupon_level));
    if (on.steps() > 0 || values[0] > today.trigger) return distance;
    if (values[0] < note_.protection && values.size() > 1)
      distance = std::min(distance, 1.0 - values[0] / values[1]);
    return std::min(distance, distance_to(note_.protection));
  }

 private:
  static double log_cash_unit(const LiveNote& note) {
    return std::max(note.log_growth_today,
                    *std::max_element(note.log_growths.begin(), note.log_growths.end()));
  }

  /// Writes 1 for the paths on which every asset is at the level or above, and 0 for the others.
  static void mark_reached(const Underlying& on, const PathBatch& batch, std::size_t step,
                           double level, double* out) {
    const std::size_t n = batch.paths;
    std::fill_n(out, n, level < kInfinity ? 1.0 : 0.0);
    for (std::size_t i = 0; i < on.assets() && level < kInfinity; ++i) {
      const double least = log_return_at(on, step, i, level);
      const double* x = batch.values.row(step * on.assets() + i);
      for (std::size_t p = 0; p < n; ++p) {
        const double so_far = out[p];
        out[p] = x[p] >= least ? so_far : 0.0;
      }
    }
  }

  Note note_;
};

}  // namespace
}  // namespace fartail::detail

fartail::Autocall::Autocall(const std::vector<double>& fixings, const Values& trigger,
                            const Values& coupon, double barrier, const Values& weights,
                            const Values& coupon_barrier, bool memory)
    : Option(detail::claim_with<detail::AutocallClaim>(fixings, trigger, coupon, barrier, weights,
                                                       coupon_barrier, memory)) {}
