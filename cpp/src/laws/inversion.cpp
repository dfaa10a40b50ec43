#include "laws/inversion.hpp"

#include <numeric>

#include "laws/contour.hpp"
#include "numerics/lognormal.hpp"

namespace fartail::detail {
namespace {

// A side with less than this between its pole and the edge of the domain is not used.
constexpr double kLeastWidth = 1e-6;
// Strikes share a contour while the gap between their apexes, times that between their logs, is
// below this. The outermost then lose an eighth of it, in logs, to cancellation.
constexpr double kMostSpread = 16.0;

double centre_of(const Cumulant& cumulant, Shape shape) {
  return shape == Shape::vanilla ? cumulant.at(1.0).value : cumulant.at(0.0).slope;
}

Kind usable_side(const Cumulant& cumulant, Shape shape, Kind side) {
  return width_beyond_pole(cumulant, side, shape) > kLeastWidth ? side : opposite(side);
}

/// Black's (1976) formula, for the side that is out of the money.
Bounded of_normal(const Transform& transform, double variance, double centre, double log_strike) {
  const double deviation = std::sqrt(variance);
  const double distance = std::abs(log_strike - centre);
  const double depth = distance / deviation;
  // What the roundings of the logs and of the variance do to it.
  const double rounding =
      transform.rounding + 2.0 * kEpsilon * (std::abs(log_strike) + std::abs(centre));
  const double error =
      kTimeValueError + (depth + deviation + 2.0) * (2.0 * kEpsilon * depth + rounding / deviation);
  if (transform.shape == Shape::indicator) return {log_normal_tail(depth), 1.0, error};
  return {log_time_value(distance, deviation) + std::min(centre - log_strike, 0.0), 1.0, error};
}

/// Increasing log strikes on one side of the centre and of the drift.
void on_shared_contours(const Transform& transform, Kind side, const double* log_strikes,
                        std::size_t n, Bounded* results) {
  const auto apex_at = [&](double log_strike) {
    return Apex(transform.cumulant, side, transform.shape, log_strike);
  };
  const double low = log_strikes[0];
  const double high = log_strikes[n - 1];
  const double middle = 0.5 * (low + high);
  const std::size_t entries = transform.entries();
  const std::size_t half = std::upper_bound(log_strikes, log_strikes + n, middle) - log_strikes;
  if (half < n && (apex_at(high).z - apex_at(low).z) * (high - low) > kMostSpread) {
    on_shared_contours(transform, side, log_strikes, half, results);
    on_shared_contours(transform, side, log_strikes + half, n - half, results + half * entries);
    return;
  }
  integrate_on_contour(transform, side, apex_at(middle), {log_strikes, log_strikes + n}, results);
  for (std::size_t i = 0; i < n && n > 1; ++i) {
    if (!(results[i * entries].rel_error() <= transform.tolerance))
      on_shared_contours(transform, side, log_strikes + i, 1, results + i * entries);
  }
}

/// Turns a row of the other kind's results into those of `kind`.
class Parity {
 public:
  Parity(const Transform& transform, Kind kind)
      : is_vanilla_(transform.shape == Shape::vanilla),
        sign_(sign_of(kind)),
        rounding_(transform.rounding),
        log_forward_(is_vanilla_ ? transform.cumulant.at(1.0).value : 0.0) {
    for (const Derivative& derivative : transform.derivatives)
      of_forward_.push_back(is_vanilla_ ? derivative(1.0, log_forward_).real() : 0.0);
  }

  void apply(double log_strike, Bounded* row) const {
    const Bounded one = Bounded::from_log(0.0);
    if (!is_vanilla_) {
      for (std::size_t e = 0; e <= of_forward_.size(); ++e) row[e] = row[e].times(-1.0);
      row[0] = row[0] + one;
      return;
    }
    Bounded forward = Bounded::from_log(log_forward_ - log_strike).times(sign_);
    forward.error += rounding_;
    row[0] = row[0] + (forward - one.times(sign_));
    for (std::size_t e = 0; e < of_forward_.size(); ++e) {
      if (of_forward_[e] != 0.0) row[e + 1] = row[e + 1] + forward.times(of_forward_[e]);
    }
  }

 private:
  bool is_vanilla_;
  double sign_;
  double rounding_;
  double log_forward_;
  Vector of_forward_;
};

/// Those that are out of the money, for increasing log strikes.
void of_cheaper_sides(const Transform& transform, double centre, const Vector& log_strikes,
                      Bounded* results) {
  const Cumulant& cumulant = transform.cumulant;
  const auto stretch = [&](double k) {
    return std::tuple(k <= centre, cumulant.may_bend && k < cumulant.drift,
                      cumulant.may_bend && k > cumulant.drift);
  };
  for (std::size_t first = 0, end = 0; first < log_strikes.size(); first = end) {
    const auto own = stretch(log_strikes[first]);
    for (++end; end < log_strikes.size() && stretch(log_strikes[end]) == own;) ++end;
    const Kind side =
        usable_side(cumulant, transform.shape, std::get<0>(own) ? Kind::put : Kind::call);
    on_shared_contours(transform, side, &log_strikes[first], end - first,
                       results + first * transform.entries());
  }
}

}  // namespace

Kind cheaper_side(const Cumulant& cumulant, Shape shape, double log_strike) {
  return usable_side(cumulant, shape,
                     log_strike <= centre_of(cumulant, shape) ? Kind::put : Kind::call);
}

std::vector<Derivative> spot_derivatives(std::size_t count) {
  std::vector<Derivative> all{[](Complex z, Complex /*cumulant*/) { return z; },
                              [](Complex z, Complex /*cumulant*/) { return z * (z - 1.0); }};
  all.resize(count);
  return all;
}

std::vector<Bounded> Transform::invert(Kind kind, const Vector& log_strikes) const {
  const std::size_t n = log_strikes.size();
  const std::size_t width = entries();
  const double centre = centre_of(cumulant, shape);
  std::vector<Bounded> results(n * width);
  const double variance = cumulant.is_normal ? cumulant.at(0.0).curvature : 0.0;
  if (variance > 0.0 && derivatives.empty()) {
    for (std::size_t i = 0; i < n; ++i)
      results[i] = of_normal(*this, variance, centre, log_strikes[i]);
  } else if (std::is_sorted(log_strikes.begin(), log_strikes.end())) {
    of_cheaper_sides(*this, centre, log_strikes, results.data());
  } else {
    std::vector<std::size_t> order(n);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](std::size_t a, std::size_t b) { return log_strikes[a] < log_strikes[b]; });
    Vector sorted;
    for (const std::size_t i : order) sorted.push_back(log_strikes[i]);
    const std::vector<Bounded> found = invert(kind, sorted);
    for (std::size_t i = 0; i < n; ++i)
      std::copy_n(&found[i * width], width, &results[order[i] * width]);
    return results;
  }
  const Parity parity(*this, kind);
  for (std::size_t i = 0; i < n; ++i) {
    if (usable_side(cumulant, shape, log_strikes[i] <= centre ? Kind::put : Kind::call) != kind)
      parity.apply(log_strikes[i], &results[i * width]);
  }
  return results;
}

}  // namespace fartail::detail
