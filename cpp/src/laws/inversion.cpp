// The value is the upward integral of exp(cumulant(z) - z log_strike) / pole(z) / (2 pi i), with
// pole = z (z - 1), or +-z for an indicator (Lewis 2001). The contour crosses the real axis at the
// saddle point, so nothing large cancels (Lord and Kahl 2007). It then bends into a hyperbola,
// along which even an integrand of power decay falls doubly exponentially, and the trapezoid rule
// converges fast (Boyarchenko and Levendorskii 2019).
#include "laws/inversion.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// Halfway to pi / 4, where a Gaussian part would stop decaying.
constexpr double kBend = kPi / 8;
// The rule's error is about exp(-2 pi kBend / step): 3e-5 at first, and 1e-9 after one halving.
constexpr double kFirstStep = 0.24;
constexpr int kMostHalvings = 12;
// The contour ends at sinh(120) widths. What is left is bounded by this many times the last term,
// which holds for any power decay down to 1e-3.
constexpr double kFarthestY = 120.0;
constexpr double kLastTerms = 1e3;
// The sum ends after this many terms in a row below this share of it, since one may be a zero.
constexpr int kQuietTerms = 3;
constexpr double kNegligibleTerm = 1e-18;
// Derivatives decay more slowly, and need no more than this.
constexpr double kDerivativeTolerance = 1e-7;
// A side with less than this between its pole and the edge of the domain is not used.
constexpr double kLeastWidth = 1e-6;

class Contour {
 public:
  Contour(const Cumulant& cumulant, Kind kind, Shape shape, double log_strike, InversionEntry last,
          const Sensitivity& sensitivity)
      : cumulant_(cumulant),
        sensitivity_(sensitivity),
        vanilla_(shape == Shape::vanilla),
        sign_(sign_of(kind)),
        log_strike_(log_strike),
        last_(last) {
    const double pole = pole_of(kind, shape);
    const double most = width_beyond_pole(cumulant, kind, shape);
    // v is the distance from the pole. A weak penalty keeps the apex off the edge of the domain.
    const auto slope = [&](double v) {
      const Taylor at = cumulant.at(pole + sign_ * v);
      const double other = vanilla_ ? 1.0 / (1.0 + v) : 0.0;
      return ValueAndSlope{sign_ * (at.slope - log_strike) - 1.0 / v - other + 0.5 / (most - v),
                           at.curvature + 1.0 / (v * v) + other * other + 0.5 / square(most - v)};
    };
    const double v = distance_from_pole(slope, most, 1e-9);  // any apex gives the same integral
    apex_ = pole + sign_ * v;
    apex_cumulant_ = cumulant.at(apex_).value;
    const double width = std::min({v, most - v, 1.0 / std::sqrt(slope(v).slope)});
    const double lean = cumulant.drift - log_strike;
    const double angle = cumulant.may_bend && lean != 0.0 ? std::copysign(kBend, lean) : 0.0;
    across_ = width * std::sin(angle);
    up_ = width * std::cos(angle);
  }

  /// Halves the step until two rules agree.
  Inversion integrate(double tolerance) {
    Inversion result;
    double step = kFirstStep;
    add_terms(0.0, step);
    bool settled = false;
    for (int halving = 0; halving < kMostHalvings && !settled; ++halving) {
      for (std::size_t i = 0; i <= last_; ++i) result[i] = integral(i, step);
      add_terms(0.5 * step, step);
      step *= 0.5;
      settled = true;
      for (std::size_t i = 0; i <= last_; ++i) {
        const Bounded finer = integral(i, step);
        const double gap = std::abs(finer.value - result[i].value);
        const double goal = i == kValue ? tolerance : std::max(tolerance, kDerivativeTolerance);
        settled = settled && !(gap > std::max(goal * std::abs(finer.value), 2.0 * finer.error));
        result[i] = {finer.log_unit, finer.value, finer.error + gap};
        if (!std::isfinite(finer.value)) result[i] = {finer.log_unit, 0.0, kInfinity};
      }
    }
    return result;
  }

 private:
  /// Adds the terms at y = first, first + stride, ... until they are negligible.
  void add_terms(double first, double stride) {
    int quiet = 0;
    for (std::size_t k = 0; quiet < kQuietTerms || first + k * stride < extent_; ++k) {
      const double y = first + k * stride;
      if (k % 8 == 7) check_cancelled();
      const bool negligible = add_term(y, y == 0.0 ? 0.5 : 1.0);
      quiet = negligible ? quiet + 1 : 0;
      if (!negligible) extent_ = std::max(extent_, y);
      if (y > kFarthestY) break;
    }
  }

  /// With the terms so far, spaced `step` apart; the error is that of rounding and truncation.
  Bounded integral(std::size_t entry, double step) const {
    const double unfinished = extent_ > kFarthestY ? kLastTerms * latest_[entry] : 0.0;
    return {apex_cumulant_ - apex_ * log_strike_, sums_[entry] * step / kPi,
            (rounding_[entry] * step + unfinished) / kPi};
  }

  bool add_term(double y, double weight) {
    const double growth = std::exp(y);
    const double cosh = 0.5 * (growth + 1.0 / growth);
    const double sinh = y < 0.5 ? std::sinh(y) : 0.5 * (growth - 1.0 / growth);
    const Complex offset(-across_ * sinh * sinh / (1.0 + cosh), up_ * sinh);
    const Complex z = apex_ + offset;
    const Complex cumulant = cumulant_.at(z);
    const Complex exponent = cumulant - apex_cumulant_ - offset * log_strike_;
    if (exponent.real() < -700.0) return true;  // it underflows
    Complex term = quotient(std::exp(exponent) * Complex(-across_ * sinh, up_ * cosh), z);
    term = weight * (vanilla_ ? quotient(term, z - 1.0) : sign_ * term);
    // A term's relative error: eight operations, and the absolute errors in its exponent.
    const double noise =
        kEpsilon * (8.0 + 2.0 * (std::abs(cumulant.real()) + std::abs(cumulant.imag())) +
                    (std::abs(z.real()) + z.imag()) * (1.0 + 2.0 * std::abs(log_strike_)));
    // On a straight contour far out nothing oscillates, and the imaginary part alone tells.
    const bool straight = across_ == 0.0 && cumulant_.may_bend && y > 3.0;
    bool negligible = true;
    for (std::size_t i = 0; i <= last_; ++i) {
      Complex part = term;
      if (i != kValue)
        part *= i == kSensitivity ? sensitivity_(z) : (i == kSpotSlope ? z : z * (z - 1.0));
      sums_[i] += part.imag();
      latest_[i] = std::abs(part.imag()) + (straight ? 0.0 : std::abs(part.real()));
      sizes_[i] += latest_[i];
      rounding_[i] += std::min(noise, 1.0) * latest_[i];
      negligible = negligible && !(latest_[i] > kNegligibleTerm * sizes_[i]);
    }
    return negligible;
  }

  using ByEntry = std::array<double, kSensitivity + 1>;
  const Cumulant& cumulant_;
  const Sensitivity& sensitivity_;
  bool vanilla_;
  double sign_;
  double log_strike_;
  std::size_t last_;
  double apex_;
  double apex_cumulant_;
  double across_;
  double up_;
  double extent_ = 0.0;  // the last y whose term counted
  ByEntry sums_{};
  ByEntry sizes_{};
  ByEntry rounding_{};
  ByEntry latest_{};
};

}  // namespace

Kind cheaper_side(const Cumulant& cumulant, Shape shape, double log_strike) {
  const double centre = shape == Shape::vanilla ? cumulant.at(1.0).value : cumulant.at(0.0).slope;
  const Kind side = log_strike <= centre ? Kind::put : Kind::call;
  return width_beyond_pole(cumulant, side, shape) > kLeastWidth ? side : opposite(side);
}

Inversion invert(const Cumulant& cumulant, Kind kind, Shape shape, double log_strike,
                 double tolerance, InversionEntry last, const Sensitivity& sensitivity) {
  const Kind side = cheaper_side(cumulant, shape, log_strike);
  Inversion result =
      Contour(cumulant, side, shape, log_strike, last, sensitivity).integrate(tolerance);
  if (side == kind) return result;
  const Bounded one = Bounded::from_log(0.0);
  if (shape == Shape::indicator) {
    for (Bounded& entry : result) entry = entry.times(-1.0);
    result[kValue] = result[kValue] + one;
    return result;
  }
  const Bounded forward =
      Bounded::from_log(cumulant.at(1.0).value - log_strike).times(sign_of(kind));
  result[kValue] = result[kValue] + (forward - one.times(sign_of(kind)));
  result[kSpotSlope] = result[kSpotSlope] + forward;
  const double forward_slope = last == kSensitivity ? sensitivity(1.0).real() : 0.0;
  if (forward_slope != 0.0)
    result[kSensitivity] = result[kSensitivity] + forward.times(forward_slope);
  return result;
}

}  // namespace fartail::detail
