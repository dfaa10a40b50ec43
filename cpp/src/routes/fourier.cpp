// An option on the exponential of a linear form of the path, from that form's transform.
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

// The transform is so cheap that it always goes at least this far.
constexpr double kLoosestFourierTolerance = 1e-9;

// A fraction of a second.
constexpr int kMostJumps = 20'000;
// With more jumps than the first number under the tilt, the integrand can dip far enough to end the
// sum. It then revives, above rounding, if the variance that smooths the lattice of their means is
// below the second number times the squared mean.
constexpr double kJumpsForDip = 8.0;
constexpr double kLatticeVariance = 2.0;

bool is_log_linear(const Valuation& valuation) {
  return valuation.sum() != nullptr && valuation.sum()->is_log_linear();
}

/// Where the strike lies between the humps that different numbers of jumps make, one contour has to
/// cancel them against each other. Each number has a saddle point of its own.
std::optional<Inversion> by_jump_count(const LinearForm& form, const SignedSum& sum,
                                       double log_strike, double tolerance, InversionEntry last,
                                       const Sensitivity& sensitivity) {
  Inversion total;
  for (int count = 0; count <= kMostJumps; ++count) {
    const std::optional<LinearForm::Part> part = form.given_jumps(count);
    if (!part) break;
    const Inversion own =
        invert(*part->cumulant, sum.kind, sum.shape, log_strike, tolerance, last, sensitivity);
    for (std::size_t i = 0; i <= last; ++i)
      total[i] = total[i] + own[i].times_exp(part->log_chance);
    // A call is below the asset, and the others are below their unit.
    const double log_rest =
        pole_of(sum.kind, sum.shape) > 0.0 ? part->log_rest[1] - log_strike : part->log_rest[0];
    if (log_rest < total[kValue].log_size() + std::log(kEpsilon)) return total;
  }
  return std::nullopt;
}

/// Whether many jumps of nearly one size put the law on a lattice, whose transform is periodic.
bool is_on_lattice(const LinearForm& form, const SignedSum& sum, double log_strike) {
  const auto none = form.given_jumps(0);
  const auto one = form.given_jumps(1);
  if (!none || !one) return false;
  const double u = form.optimum(cheaper_side(form, sum.shape, log_strike), sum.shape, log_strike).u;
  const Taylor diffusion = none->cumulant->at(u);
  const Taylor with_jump = one->cumulant->at(u);
  const double jumps =
      std::exp(with_jump.value - diffusion.value + one->log_chance - none->log_chance);
  const double variance = diffusion.curvature + jumps * (with_jump.curvature - diffusion.curvature);
  return jumps > kJumpsForDip &&
         variance < kLatticeVariance * square(with_jump.slope - diffusion.slope);
}

Inversion by_transform(const Valuation& valuation, double tolerance, InversionEntry last) {
  tolerance = std::min(tolerance, kLoosestFourierTolerance);
  const SignedSum& sum = *valuation.sum();
  const Matrix shares = sum.forward_shares();
  const auto form = sum.law->log_mgf(shares);
  const double log_strike = sum.proxy_log_strike(shares);
  const Sensitivity sensitivity =
      last == kSensitivity ? form->variance_slope(valuation.on.held.front()) : nullptr;
  Inversion found = invert(*form, sum.kind, sum.shape, log_strike, tolerance, last, sensitivity);
  if (is_on_lattice(*form, sum, log_strike)) {
    for (Bounded& entry : found) entry.error = kInfinity;
  }
  if (!(found[kValue].rel_error() <= tolerance)) {
    const auto split = by_jump_count(*form, sum, log_strike, tolerance, last, sensitivity);
    if (split && !(found[kValue].rel_error() < (*split)[kValue].rel_error())) found = *split;
  }
  for (Bounded& entry : found) entry = entry.times_exp(sum.log_unit());
  return found;
}

}  // namespace

extern constexpr Route kFourier{
    "fourier",
    Method::fourier,
    is_log_linear,
    [](const Valuation& valuation, double tolerance) {
      return by_transform(valuation, tolerance, kValue)[kValue];
    },
    nullptr,
    [](const Valuation& valuation, InversionEntry last) -> std::optional<Inversion> {
      if (!valuation.gated || !valuation.gated->is_homogeneous) return std::nullopt;
      return by_transform(valuation, kLoosestFourierTolerance, last);
    }};

}  // namespace fartail::detail
