// The value is the upward integral of exp(cumulant(z) - z log_strike) / pole(z) / (2 pi i), with
// pole = z (z - 1), or +-z for a digital. The contour crosses the real axis where the integrand is
// least, so nothing large cancels. It then bends into a hyperbola, along which even a variance
// gamma integrand decays doubly exponentially and the trapezoid rule converges fast.
#include "pricing/routes/inversion.hpp"

#include "fartail/cancel.hpp"
#include "numerics/roots.hpp"

namespace fartail::detail {
namespace {

constexpr double kFirstStep = 0.24;
constexpr int kMostHalvings = 12;
constexpr double kFarthestY = 120.0;
// A side with less room than this between its pole and the edge of the domain is not used.
constexpr double kLeastRoom = 1e-6;

double pole_of(Kind kind, Shape shape) {
  return kind == Kind::call && shape == Shape::vanilla ? 1.0 : 0.0;
}

double room_of(const Transform& transform, Kind kind, Shape shape) {
  return kind == Kind::put ? -transform.domain.low : transform.domain.high - pole_of(kind, shape);
}

class Contour {
 public:
  Contour(const Transform& transform, Kind kind, Shape shape, double log_strike,
          std::size_t outputs)
      : transform_(transform),
        vanilla_(shape == Shape::vanilla),
        sign_(sign_of(kind)),
        log_strike_(log_strike),
        outputs_(outputs) {
    const double pole = pole_of(kind, shape);
    const double room = room_of(transform, kind, shape);
    // v is the distance from the pole. A weak barrier keeps the apex off the edge of the domain.
    const auto slope = [&](double v) {
      const Taylor at = transform.real(pole + sign_ * v);
      const double other = vanilla_ ? 1.0 / (1.0 + v) : 0.0;
      return ValueAndSlope{sign_ * (at.slope - log_strike) - 1.0 / v - other + 0.5 / (room - v),
                           at.curvature + 1.0 / (v * v) + other * other + 0.5 / square(room - v)};
    };
    const double v =
        increasing_root(slope, 0.0, std::min(room, 1e40), std::min(2.0, 0.5 * room), 1e-9);
    apex_ = pole + sign_ * v;
    width_ = std::min({v, room - v, 1.0 / std::sqrt(slope(v).slope)});
    apex_cumulant_ = transform.real(apex_).value;
    const double lean = transform.drift - log_strike;
    const double angle = transform.may_bend && lean != 0.0 ? std::copysign(kPi / 8, lean) : 0.0;
    across_ = width_ * std::sin(angle);
    up_ = width_ * std::cos(angle);
  }

  /// Adds the terms at y = first, first + stride, ... until they are negligible.
  void add_terms(double first, double stride) {
    int quiet = 0;
    for (std::size_t k = 0; quiet < 3 || first + k * stride < reach_; ++k) {
      const double y = first + k * stride;
      if (k % 8 == 7) check_cancelled();
      const bool negligible = add_term(y, y == 0.0 ? 0.5 : 1.0);
      quiet = negligible ? quiet + 1 : 0;
      if (!negligible) reach_ = std::max(reach_, y);
      if (y > kFarthestY) break;
    }
  }

  /// With the terms so far, spaced `step` apart; the error is that of rounding and truncation.
  Bounded integral(std::size_t output, double step) const {
    const double unfinished = reach_ > kFarthestY ? 1e3 * last_[output] : 0.0;
    return {apex_cumulant_ - apex_ * log_strike_, sums_[output] * step / kPi,
            (rounding_[output] * step + unfinished) / kPi};
  }

 private:
  bool add_term(double y, double weight) {
    const double growth = std::exp(y);
    const double cosh = 0.5 * (growth + 1.0 / growth);
    const double sinh = y < 0.5 ? std::sinh(y) : 0.5 * (growth - 1.0 / growth);
    const Complex offset(-across_ * sinh * sinh / (1.0 + cosh), up_ * sinh);
    const Complex z = apex_ + offset;
    const Complex cumulant = transform_.complex(z);
    const Complex exponent = cumulant - apex_cumulant_ - offset * log_strike_;
    if (exponent.real() < -700.0) return true;
    Complex term = quotient(std::exp(exponent) * Complex(-across_ * sinh, up_ * cosh), z);
    term = weight * (vanilla_ ? quotient(term, z - 1.0) : sign_ * term);
    const double size_of_z = std::abs(z.real()) + z.imag();
    const double noise =
        kEpsilon * (8.0 + 2.0 * (std::abs(cumulant.real()) + std::abs(cumulant.imag())) +
                    size_of_z * (1.0 + 2.0 * std::abs(log_strike_)));
    bool negligible = true;
    for (std::size_t i = 0; i < outputs_; ++i) {
      const Complex part =
          i == 0 ? term
                 : term * (i == 3 ? transform_.sensitivity(z) : (i == 1 ? z : z * (z - 1.0)));
      sums_[i] += part.imag();
      // On a straight contour far out nothing oscillates, and the imaginary part alone tells.
      const bool straight = across_ == 0.0 && transform_.may_bend && y > 3.0;
      last_[i] = std::abs(part.imag()) + (straight ? 0.0 : std::abs(part.real()));
      sizes_[i] += last_[i];
      rounding_[i] += std::min(noise, 1.0) * last_[i];
      negligible = negligible && !(last_[i] > 1e-18 * sizes_[i]);
    }
    return negligible;
  }

  const Transform& transform_;
  bool vanilla_;
  double sign_;
  double log_strike_;
  std::size_t outputs_;
  double apex_;
  double apex_cumulant_;
  double width_;
  double across_;
  double up_;
  double reach_ = 0.0;
  std::array<double, 4> sums_{};
  std::array<double, 4> sizes_{};
  std::array<double, 4> rounding_{};
  std::array<double, 4> last_{};
};

}  // namespace

Kind cheaper_side(const Transform& transform, Shape shape, double log_strike) {
  const double centre =
      shape == Shape::vanilla ? transform.real(1.0).value : transform.real(0.0).slope;
  const Kind side = log_strike <= centre ? Kind::put : Kind::call;
  return room_of(transform, side, shape) > kLeastRoom ? side : opposite(side);
}

Inversion invert(const Transform& transform, Kind kind, Shape shape, double log_strike,
                 double tolerance, std::size_t outputs) {
  Contour contour(transform, kind, shape, log_strike, outputs);
  Inversion result;
  double step = kFirstStep;
  contour.add_terms(0.0, step);
  for (int halving = 0; halving < kMostHalvings; ++halving) {
    for (std::size_t i = 0; i < outputs; ++i) result[i] = contour.integral(i, step);
    contour.add_terms(0.5 * step, step);
    step *= 0.5;
    bool settled = true;
    for (std::size_t i = 0; i < outputs; ++i) {
      const Bounded finer = contour.integral(i, step);
      const double gap = std::abs(finer.value - result[i].value);
      const double goal = i == 0 ? tolerance : std::max(tolerance, 1e-7);
      settled = settled && !(gap > std::max(goal * std::abs(finer.value), 2.0 * finer.error));
      result[i] = {finer.log_unit, finer.value, finer.error + gap};
      if (!std::isfinite(finer.value)) result[i] = {finer.log_unit, 0.0, kInfinity};
    }
    if (settled) break;
  }
  return result;
}

Inversion invert_by_parity(const Transform& transform, Kind kind, Shape shape, double log_strike,
                           double tolerance, std::size_t outputs) {
  const Kind side = cheaper_side(transform, shape, log_strike);
  Inversion result = invert(transform, side, shape, log_strike, tolerance, outputs);
  if (side == kind) return result;
  if (shape == Shape::digital) {
    for (Bounded& entry : result) entry = entry.times(-1.0);
    result[0] = result[0] + Bounded::from_log(0.0);
    return result;
  }
  const Bounded forward =
      Bounded::from_log(transform.real(1.0).value - log_strike).times(sign_of(kind));
  result[0] = result[0] + (forward - Bounded::from_log(0.0).times(sign_of(kind)));
  result[1] = result[1] + forward;
  const double forward_sensitivity = outputs > 3 ? transform.sensitivity(1.0).real() : 0.0;
  if (forward_sensitivity != 0.0) result[3] = result[3] + forward.times(forward_sensitivity);
  return result;
}

}  // namespace fartail::detail
