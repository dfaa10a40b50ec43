// A note on one asset, stepped back as a Fourier series in the log return (Fang and Oosterlee
// 2009). A step multiplies the waves by the characteristic function, and a cut at a level is a
// Toeplitz product, so the levels need lie on no grid. Errors are shares of all that the note can
// pay.
#include "fartail/cancel.hpp"
#include "laws/levy_process.hpp"
#include "payoffs/note.hpp"
#include "payoffs/rainbow.hpp"
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

// The errors aimed at, in turn, until the waves fit the work allowed. Greeks difference these
// prices, so the last is tried only at a tolerance that simulation could hardly reach.
constexpr double kSeriesAims[] = {1e-11, 1e-9, 1e-7};
constexpr double kHardToSimulate = 1e-5;
// Products of two counts of waves, over all dates: about a tenth of a second.
constexpr double kMostSeriesWork = 5e7;
constexpr double kMostWaves = 5e4;
// A bound on the total variation of a date's value, over all that the note can pay. Wave k of
// either sign is then below this over 2 pi k.
constexpr double kValueVariation = 8.0;

/// The coefficients of exp(i k frequency x) for k >= 0, of a real function of period `range`.
using Waves = std::vector<Complex>;

class NoteSeries {
 public:
  NoteSeries(const Underlying& on, double aim)
      : on_(on), process_(*on.law->steps()), direction_(process_.along_asset(0)) {
    range_ = {-farthest_move(-1.0, aim), farthest_move(1.0, aim)};
    frequency_ = 2.0 * kPi / range_.width;
    error = 4.0 * aim;
    const Vector& lengths = on.law->grid.lengths;
    const double each = aim / on.steps();
    for (std::size_t j = 0; j < on.steps() && work < kMostSeriesWork; ++j) {
      const double count =
          j > 0 && lengths[j] == lengths[j - 1] ? counts_.back() : waves_for(lengths[j], each);
      work += count > kMostWaves ? kInfinity : count * (j > 0 ? counts_.back() : 1.0);
      counts_.push_back(static_cast<std::size_t>(count));
      error += each + 16.0 * kEpsilon * std::sqrt(count);
    }
  }

  /// In units of exp(log_unit).
  double value(const LiveNote& note, double log_unit) const {
    Waves rates(*std::max_element(counts_.begin(), counts_.end()));
    for (std::size_t k = 0; k < rates.size(); ++k) rates[k] = rate_at(k);
    Waves clear;    // the value without arrears
    Waves arrears;  // that of one unit of them
    for (std::size_t j = on_.steps(); j-- > 0;) {
      check_cancelled();
      const NoteDate& date = note.dates[j];
      const std::size_t n = counts_[j];
      const double growth = std::exp(note.log_growths[j] - log_unit);
      const double coupon = place_of(j, date.coupon_level);
      const double call = place_of(j, date.trigger);
      arrears = cut_above(note.has_memory ? arrears : Waves(), std::min(coupon, call), n);
      add_piece(growth, 0.0, {coupon, range_.high}, arrears);
      clear = cut_above(clear, call, n);
      add_piece(growth, 0.0, {call, range_.high}, clear);
      if (j + 1 == on_.steps()) {
        const double par = std::min(place_of(j, note.protection), call);
        add_piece(growth, 0.0, {par, call}, clear);
        add_piece(growth * asset_floor(on_, j, 0), 0.0, {range_.low, par}, clear);
        add_piece(growth * std::exp(on_.log_forwards(j, 0)), 1.0, {range_.low, par}, clear);
      }
      for (std::size_t k = 0; k < n; ++k) {
        const Complex step = std::exp(on_.law->grid.lengths[j] * rates[k]);
        clear[k] = (clear[k] + date.coupon * arrears[k]) * step;
        arrears[k] *= step;
      }
    }
    double total = -clear[0].real();
    for (const Complex& wave : clear) total += 2.0 * wave.real();
    return total;
  }

  double work = 0.0;
  double error = 0.0;

 private:
  Complex rate_at(double wave) const {
    return process_.cumulant(direction_, Complex(0.0, wave * frequency_));
  }

  /// How far X goes to one side, at any time, with at most this chance (Doob's inequality).
  double farthest_move(double side, double chance) const {
    const double maturity = on_.law->grid.times.back();
    const Interval domain = process_.domain(direction_);
    const double variance = maturity * process_.cumulant(direction_, 0.0).curvature;
    const double normal = std::sqrt(-2.0 * std::log(chance) / variance);
    double best = kInfinity;
    double z = std::min(0.95 * (side > 0.0 ? domain.high : -domain.low), 2.0 * normal);
    for (int trial = 0; trial < 40; ++trial, z *= 0.8) {
      const double log_mgf = maturity * process_.cumulant(direction_, side * z).value;
      best = std::min(best, (std::max(log_mgf, 0.0) - std::log(chance)) / z);
    }
    return best;
  }

  /// How many waves a step needs for the rest to add up to less than `allowed`.
  double waves_for(double length, double allowed) const {
    // Jumps of nearly one size let the characteristic function return, but never above this.
    const auto jumps = process_.driver->jump_diffusion();
    const auto log_size = [&](double wave) {
      return length *
             (jumps ? -0.5 * jumps->variance * square(wave * frequency_) : rate_at(wave).real());
    };
    const auto suffices = [&](double count) {
      double rest = 0.0;
      for (int octave = 0; octave < 40 && rest < allowed; ++octave) {
        const double part =
            kValueVariation / kPi * kLogTwo * std::exp(log_size(std::ldexp(count, octave)));
        rest += part;
        if (part < 1e-3 * allowed) break;
      }
      return rest < allowed;
    };
    double count = 16.0;
    while (count <= kMostWaves && !suffices(count - 1.0)) count = std::ceil(1.2 * count);
    return count;
  }

  double place_of(std::size_t step, double level) const {
    return range_.nearest_to(log_return_at(on_, step, 0, level));
  }

  /// Adds the function that is amount exp(power x) on an interval, and 0 elsewhere.
  void add_piece(double amount, double power, const Interval& where, Waves& waves) const {
    if (where.empty() || amount == 0.0) return;
    for (std::size_t k = 0; k < waves.size(); ++k) {
      const Complex z(power, -frequency_ * k);
      const Complex integral =
          z == 0.0 ? Complex(where.width)
                   : quotient(std::exp(z * where.high) - std::exp(z * where.low), z);
      waves[k] += amount / range_.width * integral;
    }
  }

  /// The first n waves of the function below `place`, and 0 above.
  Waves cut_above(Waves waves, double place, std::size_t n) const {
    if (waves.empty() || place == range_.high) {
      waves.resize(n);
      return waves;
    }
    const std::size_t last = waves.size() - 1;
    Waves window(n + last);
    add_piece(1.0, 0.0, {range_.low, place}, window);
    // Wave l of the function meets wave k - l of the window, so the first is laid out backwards.
    Panel rows(4, n + 2 * last);
    const auto lay_out = [&](std::size_t row, std::size_t at, Complex wave) {
      rows.row(row)[at] = wave.real();
      rows.row(row + 1)[at] = wave.imag();
    };
    for (std::size_t l = 0; l <= last; ++l) {
      lay_out(0, last + l, std::conj(waves[l]));
      lay_out(0, last - l, waves[l]);
      lay_out(2, last - l, std::conj(window[l]));
    }
    for (std::size_t l = 0; l < window.size(); ++l) lay_out(2, last + l, window[l]);
    Waves product(n);
    for (std::size_t k = 0; k < n; ++k) {
      const auto sum = [&](std::size_t a, std::size_t b) {
        return kernels().dot(2 * last + 1, rows.row(a), rows.row(b) + k);
      };
      product[k] = {sum(0, 2) - sum(1, 3), sum(0, 3) + sum(1, 2)};
    }
    return product;
  }

  const Underlying& on_;
  const LevyProcess& process_;
  Direction direction_;
  Interval range_;
  double frequency_;
  std::vector<std::size_t> counts_;  // of waves, by step
};

bool is_note_on_one_asset(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  return valuation.trade.claim->as_note() != nullptr && on.steps() > 0 && on.assets() == 1 &&
         on.law->steps() != nullptr;
}

Bounded by_note_series(const Valuation& valuation, double tolerance) {
  const LiveNote note(*valuation.trade.claim, valuation.on);
  const double log_unit = *std::max_element(note.log_growths.begin(), note.log_growths.end());
  double most_paid = 1.0;
  for (const NoteDate& date : note.dates) most_paid += date.coupon;
  for (const double& aim : kSeriesAims) {
    if (&aim + 1 == std::end(kSeriesAims) && tolerance >= kHardToSimulate) break;
    const NoteSeries series(valuation.on, aim);
    if (!(series.work < kMostSeriesWork)) continue;
    const double value = series.value(note, log_unit);
    if (!(value > 0.0 && value < kInfinity)) break;
    return Bounded{log_unit, value, most_paid * series.error} +
           Bounded::from_log(std::log(note.paid_today) + note.log_growth_today);
  }
  return {0.0, 0.0, kInfinity};
}

}  // namespace

extern constexpr Route kNoteRecursion{"recursion", Method::automatic, is_note_on_one_asset,
                                      by_note_series};

}  // namespace fartail::detail
