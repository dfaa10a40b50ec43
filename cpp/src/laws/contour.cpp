// The value is the upward integral of exp(cumulant(z) - z log_strike) / pole(z) / (2 pi i), with
// pole = z (z - 1), or +-z for an indicator (Lewis 2001). The contour crosses the real axis at the
// saddle point, so nothing large cancels (Lord and Kahl 2007). It then bends into a hyperbola,
// along which even an integrand of power decay falls doubly exponentially, and the trapezoid rule
// converges fast (Boyarchenko and Levendorskii 2019).
#include "laws/contour.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// Halfway to pi / 4, where a Gaussian part would stop decaying.
constexpr double kBendAngle = kPi / 8;
// The rule's error is about exp(-2 pi kBendAngle / step): 3e-5 at first, and 1e-9 after one
// halving.
constexpr double kFirstStep = 0.24;
// A strike that needs more than the second number should have a contour of its own.
constexpr int kMostHalvings = 12;
constexpr int kMostSharedHalvings = 4;
// The contour ends at sinh(120) widths. What is left is bounded by this many times the last terms,
// which holds for any power decay down to 1e-3.
constexpr double kFarthestY = 120.0;
constexpr double kLastTerms = 1e3;
// The sum ends after this many terms in a row that are lost in its rounding, since one may be a
// zero. Finer rules take their terms the second number at a time.
constexpr std::size_t kQuietTerms = 3;
constexpr std::size_t kNodesAtOnce = 32;

class Contour {
 public:
  Contour(const Transform& transform, Kind side, const Apex& apex, const Vector& log_strikes)
      : transform_(transform),
        sign_(sign_of(side)),
        apex_(apex.z),
        apex_cumulant_(transform.cumulant.at(apex.z).value),
        n_(log_strikes.size()),
        entries_(transform.entries()),
        log_strikes_(n_),
        totals_(kRows * entries_, n_),
        unfinished_(entries_) {
    // The kernel fills whole lanes, which must not overflow.
    std::fill_n(log_strikes_.data() + n_, kLanes, log_strikes.back());
    std::copy(log_strikes.begin(), log_strikes.end(), log_strikes_.data());
    const double lean = transform.cumulant.drift - log_strikes.front();
    const bool bends = transform.cumulant.may_bend && lean != 0.0;
    across_ = bends ? std::copysign(apex.width * std::sin(kBendAngle), lean) : 0.0;
    up_ = bends ? apex.width * std::cos(kBendAngle) : apex.width;
  }

  /// Halves the step until two rules agree.
  void integrate(Bounded* results) {
    double step = kFirstStep;
    const double extent = add_first_rule();
    Vector coarser(n_ * entries_);
    bool settled = false;
    for (int halving = 0; halving < (n_ > 1 ? kMostSharedHalvings : kMostHalvings) && !settled;
         ++halving) {
      for (std::size_t e = 0; e < entries_; ++e) std::copy_n(row(e, kSum), n_, &coarser[e * n_]);
      const auto count = static_cast<std::size_t>(std::lround(extent / step));
      for (std::size_t k = 0; k < count; k += kNodesAtOnce)
        add_terms((k + 0.5) * step, step, std::min(kNodesAtOnce, count - k));
      step *= 0.5;
      settled = true;
      for (std::size_t e = 0; e < entries_; ++e)
        settled = compare(e, &coarser[e * n_], step, results) && settled;
    }
  }

 private:
  enum Row : std::size_t { kSum, kSize, kRounding, kRows };
  const double* row(std::size_t entry, Row which) const {
    return totals_.row(kRows * entry + which);
  }

  /// Writes one entry of every strike, and says whether a finer rule would gain nothing.
  bool compare(std::size_t e, const double* coarser, double step, Bounded* results) const {
    const double goal = e == 0 ? transform_.tolerance : transform_.derivative_tolerance;
    const double weight = step / kPi;
    bool settled = true;
    for (std::size_t i = 0; i < n_; ++i) {
      const double value = weight * row(e, kSum)[i];
      const double gap = std::abs(value - 2.0 * weight * coarser[i]);
      const double error = weight * row(e, kRounding)[i] + unfinished_[e] * std::abs(value);
      settled = settled && !(gap > std::max(goal * std::abs(value), 2.0 * error));
      const double log_unit = apex_cumulant_ - apex_ * log_strikes_[i];
      results[i * entries_ + e] = std::isfinite(value) ? Bounded{log_unit, value, error + gap}
                                                       : Bounded{log_unit, 0.0, kInfinity};
    }
    return settled;
  }

  /// Adds terms until they are negligible, and returns how far they count. A term's log is linear
  /// in the strike, so the first and the last strike tell for all.
  double add_first_rule() {
    Vector sizes(2 * entries_);
    for (double first = 0.0;; first += kQuietTerms * kFirstStep) {
      add_terms(first, kFirstStep, kQuietTerms);
      const bool is_last = first > kFarthestY;
      bool is_quiet = true;
      for (std::size_t k = 0; k < sizes.size(); ++k) {
        const std::size_t e = k / 2;
        const std::size_t i = k % 2 * (n_ - 1);
        const double added = row(e, kSize)[i] - std::exchange(sizes[k], row(e, kSize)[i]);
        is_quiet = is_quiet && !(added > 0.0);
        if (is_last && added > 0.0) {
          unfinished_[e] = std::max(unfinished_[e],
                                    kLastTerms * added / (kFirstStep * std::abs(row(e, kSum)[i])));
        }
      }
      if (is_quiet) return first;
      if (is_last) return first + (kQuietTerms - 1) * kFirstStep;
    }
  }

  /// Adds the terms at y = first, first + stride, and so on.
  void add_terms(double first, double stride, std::size_t count) {
    check_cancelled();
    nodes_.clear();
    factors_.clear();
    for (std::size_t k = 0; k < count; ++k) add_node(first + k * stride);
    kernels().add_contour_terms(n_, log_strikes_.data(),
                                {nodes_.data(), factors_.data(), nodes_.size(), entries_},
                                totals_.row(0), totals_.stride());
  }

  void add_node(double y) {
    const double growth = std::exp(y);
    const double cosh = 0.5 * (growth + 1.0 / growth);
    const double sinh = y < 0.5 ? std::sinh(y) : 0.5 * (growth - 1.0 / growth);
    const Complex offset(-across_ * sinh * sinh / (1.0 + cosh), up_ * sinh);
    const Complex z = apex_ + offset;
    const Complex cumulant = transform_.cumulant.at(z);
    const double exponent = cumulant.real() - apex_cumulant_;
    const double least =
        std::min(offset.real() * log_strikes_[0], offset.real() * log_strikes_[n_]);
    if (exponent - least < -700.0) return;  // it underflows
    // A term's relative error: eight operations, and the absolute errors in its exponent.
    const double size = std::abs(z.real()) + z.imag();
    const double noise = 8.0 + 2.0 * (std::abs(cumulant.real()) + std::abs(cumulant.imag()));
    // On a straight contour far out nothing oscillates, and the imaginary part alone tells.
    const bool straight = across_ == 0.0 && transform_.cumulant.may_bend && y > 3.0;
    nodes_.push_back({{exponent, cumulant.imag()},
                      {offset.real(), offset.imag()},
                      {kEpsilon * noise + transform_.rounding * size, 2.0 * kEpsilon * size},
                      straight ? 0.0 : 1.0});
    Complex factor = (y == 0.0 ? 0.5 : 1.0) * quotient(Complex(-across_ * sinh, up_ * cosh), z);
    factor = transform_.shape == Shape::vanilla ? quotient(factor, z - 1.0) : sign_ * factor;
    if (std::isnan(exponent + cumulant.imag())) factor = kNaN;
    factors_.insert(factors_.end(), {factor.real(), factor.imag()});
    for (const Derivative& derivative : transform_.derivatives) {
      const Complex part = factor * derivative(z, cumulant);
      factors_.insert(factors_.end(), {part.real(), part.imag()});
    }
  }

  const Transform& transform_;
  double sign_;
  double apex_;
  double apex_cumulant_;
  double across_;
  double up_;
  std::size_t n_;
  std::size_t entries_;
  Buffer log_strikes_;
  Panel totals_;
  Vector unfinished_;  // by entry, relative to its value
  std::vector<ContourNode> nodes_;
  Vector factors_;
};

}  // namespace

Apex::Apex(const Cumulant& cumulant, Kind side, Shape shape, double log_strike) {
  const double sign = sign_of(side);
  const double pole = pole_of(side, shape);
  const double most = width_beyond_pole(cumulant, side, shape);
  // v is the distance from the pole. A weak penalty keeps the apex off the edge of the domain.
  const auto slope = [&](double v) {
    const Taylor at = cumulant.at(pole + sign * v);
    const double other = shape == Shape::vanilla ? 1.0 / (1.0 + v) : 0.0;
    return ValueAndSlope{sign * (at.slope - log_strike) - 1.0 / v - other + 0.5 / (most - v),
                         at.curvature + 1.0 / (v * v) + other * other + 0.5 / square(most - v)};
  };
  const double v = distance_from_pole(slope, most, 1e-9);  // any apex gives the same integral
  z = pole + sign * v;
  width = std::min({v, most - v, 1.0 / std::sqrt(slope(v).slope)});
}

void integrate_on_contour(const Transform& transform, Kind side, const Apex& apex,
                          const Vector& log_strikes, Bounded* results) {
  Contour(transform, side, apex, log_strikes).integrate(results);
}

}  // namespace fartail::detail
