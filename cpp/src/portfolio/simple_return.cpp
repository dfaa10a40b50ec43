#include "portfolio/simple_return.hpp"

#include "distributions/univariate.hpp"
#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "numerics/roots.hpp"
#include "portfolio/clock_scan.hpp"

namespace fartail::detail {
namespace {

constexpr double kSimpleTolerance = 1e-11;
// The relative error of a clock's tabulated density, in units of its own noise, and at the least.
constexpr double kTableNoises = 20.0;
constexpr double kLeastTableError = 2e-12;
// A power tail is followed to this log, since a mean that barely exists has its mass that far out.
constexpr double kFarthestPowerTail = 1e6;
// An integrand has no mass this far, in logs, beyond the clock at which its score is about 1.
constexpr double kBeyondUnitScore = 60.0;
// The finest step that the grid resolves, where the trend alone carries it through y.
constexpr double kFinestCrossing = 1e-9;
// Below this score, the mean excess of a normal comes from its series.
constexpr double kSeriesScore = -100.0;
// The logs of the sizes that a quantile can have.
constexpr double kLeastLogQuantile = -740.0;
constexpr double kMostLogQuantile = 705.0;

constexpr Bounded kEndless{kInfinity, 1.0, 0.0};

double log_normal_density(double z) { return -0.5 * square(z) - kLogRootTwoPi; }

double table_error(const Mixing& mixing) {
  const Density* clock = mixing.log_density();
  return clock == nullptr ? 0.0 : kLeastTableError + kTableNoises * clock->landmarks().noise;
}

Bounded ratio_of(const Bounded& top, const Bounded& bottom) {
  return {top.log_unit - bottom.log_unit, 1.0, top.error + bottom.error};
}

}  // namespace

double SimpleReturn::lowest() const {
  if (is_sure()) return trend == 0.0 ? 0.0 : trend * mixing->mean();
  return deviation == 0.0 && trend > 0.0 ? 0.0 : -kInfinity;
}

bool SimpleReturn::lacks_moment(double power) const {
  const auto tail = mixing->tail();
  return tail && tail->rate == 0.0 && tail->power + power >= -1.0;
}

bool SimpleReturn::has_shortfall() const {
  return trend > 0.0 || is_sure() || !lacks_moment(trend < 0.0 ? 1.0 : 0.5);
}

double SimpleReturn::score(double y, double log_t) const {
  const auto times_root = [](double value, double log_factor) {
    return std::copysign(std::exp(std::log(std::abs(value)) + log_factor), value);
  };
  const double root = std::exp(0.5 * log_t);
  const double gap = std::isnormal(root)
                         ? y / root - trend * root
                         : times_root(y, -0.5 * log_t) - times_root(trend, 0.5 * log_t);
  if (deviation > 0.0) return gap / deviation;
  return (gap != 0.0 ? gap : y - trend * (log_t > 0.0 ? kInfinity : 0.0)) >= 0.0 ? kInfinity
                                                                                 : -kInfinity;
}

Vector SimpleReturn::landmarks(double y) const {
  const double origin = mixing->log_origin();
  const Interval range = clock_range(*mixing);
  Vector places{range.low,
                lacks_moment(kInfinity) ? std::max(range.high, kFarthestPowerTail) : range.high};
  const auto add = [&](double log_t, double finest) {
    if (!std::isfinite(log_t)) return;
    places[0] = std::min(places[0], log_t - origin - kBeyondUnitScore);
    places[1] = std::max(places[1], log_t - origin + kBeyondUnitScore);
    add_geometric_grid(log_t - origin, finest, kBeyondUnitScore, 4.0, places);
  };
  const double log_size = std::log(std::abs(y));
  const double log_trend = std::log(std::abs(trend));
  const double log_deviation = std::log(deviation);
  add(2.0 * (log_size - log_deviation), 1.0);
  add(2.0 * (log_deviation - log_trend), 1.0);
  add(log_size - log_trend,
      std::clamp(std::exp(log_deviation - 0.5 * (log_size + log_trend)), kFinestCrossing, 1.0));
  add_geometric_grid(0.0, std::min(mixing->log_density()->landmarks().width, 1.0),
                     places[1] - places[0], 3.0, places);
  return places;
}

Bounded SimpleReturn::mean_of(double y,
                              const std::function<double(double, double)>& log_term) const {
  check_cancelled();
  const double origin = mixing->log_origin();
  const auto at = [&](double s) { return log_term(origin + s, score(y, origin + s)); };
  LogIntegral found{0.0, 0.0};
  if (const Density* clock = mixing->log_density()) {
    const Vector places = landmarks(y);
    const auto integrand = [&](double s) {
      const double log_density = clock->table().log_pdf(s);
      return log_density > -kInfinity ? std::fmax(log_density + at(s), -kInfinity) : -kInfinity;
    };
    found = log_integral_on_grid(integrand, places[0], places[1], places, kSimpleTolerance);
  } else {
    found.log_value = at(0.0);
  }
  if (found.log_value == -kInfinity) return {};
  return {found.log_value, 1.0,
          found.rel_error + table_error(*mixing) + 2.0 * rounded(found.log_value).rel_error};
}

Bounded SimpleReturn::cdf(double y) const {
  if (is_sure() || y <= lowest())
    return is_sure() && y >= lowest() ? Bounded{0.0, 1.0, 0.0} : Bounded{};
  if (y >= -negated().lowest()) return {0.0, 1.0, 0.0};
  Bounded chance = mean_of(y, [](double, double z) { return log_normal_tail(-z); });
  chance.log_unit = std::min(chance.log_unit, 0.0);
  return chance;
}

Bounded SimpleReturn::pdf(double y) const {
  if (is_sure()) return y == lowest() ? kEndless : Bounded{};
  if (std::isinf(y) || (deviation == 0.0 && !(y / trend > 0.0))) return {};
  const double log_value =
      deviation > 0.0 ? mixture_density(mixing, trend / deviation, deviation)->log_pdf(y)
                      : mixing->log_density()->log_pdf(std::log(y / trend) - mixing->log_origin()) -
                            std::log(std::abs(y));
  if (std::isinf(log_value)) return log_value > 0.0 ? kEndless : Bounded{};
  return {log_value, 1.0, kSimpleTolerance + table_error(*mixing) + rounded(log_value).rel_error};
}

// Newton's method on the logs of the tail and of the size, since a clock may put the quantile at
// any scale.
Bounded SimpleReturn::quantile(double p, double q) const {
  if (is_sure()) return {0.0, lowest(), 0.0};
  if (p > 0.5) return negated().quantile(q, p).times(-1.0);
  const double sign = cdf(0.0).log_unit < std::log(p) ? 1.0 : -1.0;
  Bounded chance;
  double elasticity = 0.0;
  const auto excess = [&](double log_size) {
    const double y = sign * std::exp(log_size);
    chance = cdf(y);
    elasticity = std::exp(log_size + pdf(y).log_unit - chance.log_unit);
    const double miss = chance.log_unit - std::log(p);
    return ValueAndSlope{std::abs(miss) < 2.0 * kEpsilon * (1.0 - std::log(p)) ? 0.0 : sign * miss,
                         elasticity};
  };
  const double time = std::exp(mixing->log_origin());
  const double start =
      std::log(std::abs(trend) * time + deviation * std::sqrt(time) * (0.1 - normal_quantile(p)));
  const double log_size =
      increasing_root(excess, kLeastLogQuantile, kMostLogQuantile,
                      std::clamp(start, kLeastLogQuantile + 1.0, kMostLogQuantile - 1.0), 1e-14);
  const double miss = std::abs(excess(log_size).value);
  if (log_size > kMostLogQuantile - 1.0)
    reject("the quantile with a tail of ", Phrase(p, 15), " lies beyond the range of a double");
  const double rounding = 4.0 * kEpsilon * (1.0 + std::abs(log_size));
  if (log_size < kLeastLogQuantile + 1.0) return {log_size, 0.0, 1.0};
  return {log_size, sign, (miss + chance.error) / elasticity + rounding};
}

Bounded SimpleReturn::shortfall(double y) const {
  if (!has_shortfall()) return kEndless;
  return mean_of(y, [&](double log_t, double z) {
    if (z == kInfinity) return (Bounded{0.0, y, 0.0} - Bounded{log_t, trend, 0.0}).log_size();
    const double inverse = 1.0 / square(z);
    const double excess = z < kSeriesScore
                              ? (1.0 - inverse * (2.0 - inverse * (10.0 - 74.0 * inverse))) / -z
                              : z - truncated_mean({-kInfinity, z, kInfinity});
    return std::log(deviation) + 0.5 * log_t + log_normal_tail(-z) + std::log(excess);
  });
}

SimpleReturn::Means SimpleReturn::means_given(double y, bool equal) const {
  if (is_sure()) return {Bounded::from_log(std::log(mixing->mean())), {}};
  if (equal && deviation == 0.0) return {Bounded::from_log(std::log(y / trend)), {}};
  const auto density_moment = [&](double power) {
    if (trend == 0.0 && lacks_moment(power)) return kEndless;
    return mean_of(
        y, [power](double log_t, double z) { return power * log_t + log_normal_density(z); });
  };
  if (equal) {
    const Bounded time = ratio_of(density_moment(0.5), density_moment(-0.5));
    return {time, trend == 0.0 ? Bounded{0.0, y, 0.0} : Bounded{0.0, y, 0.0} - time.times(trend)};
  }
  const Bounded chance = cdf(y);
  const Bounded time =
      trend <= 0.0 && lacks_moment(1.0)
          ? kEndless
          : mean_of(y, [](double log_t, double z) { return log_t + log_normal_tail(-z); });
  return {ratio_of(time, chance),
          deviation > 0.0 ? ratio_of(density_moment(0.5), chance).times(-deviation) : Bounded{}};
}

}  // namespace fartail::detail
