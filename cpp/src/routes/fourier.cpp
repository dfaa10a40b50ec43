// An option on the exponential of a linear form of the path, from that form's transform.
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

// The transform is so cheap that it always goes at least this far.
constexpr double kLoosestFourierTolerance = 1e-9;

// A price that needs more jumps than this is below the least double, or has no humps.
constexpr int kMostJumps = 1000;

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

Inversion by_transform(const Valuation& valuation, double tolerance, InversionEntry last) {
  tolerance = std::min(tolerance, kLoosestFourierTolerance);
  const SignedSum& sum = *valuation.sum();
  const Matrix shares = sum.forward_shares();
  const auto form = sum.law->log_mgf(shares);
  const double log_strike = sum.proxy_log_strike(shares);
  const Sensitivity sensitivity =
      last == kSensitivity ? form->variance_slope(valuation.on.held.front()) : nullptr;
  Inversion found = invert(*form, sum.kind, sum.shape, log_strike, tolerance, last, sensitivity);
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
