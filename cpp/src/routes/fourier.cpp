// An option on the exponential of a linear form of the path, from that form's transform.
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

// The transform is so cheap that it always goes at least this far.
constexpr double kLoosestFourierTolerance = 1e-9;

bool is_log_linear(const Valuation& valuation) {
  return valuation.sum() != nullptr && valuation.sum()->is_log_linear();
}

Inversion by_transform(const Valuation& valuation, double tolerance, InversionEntry last) {
  const SignedSum& sum = *valuation.sum();
  const Matrix shares = sum.forward_shares();
  const auto form = sum.law->log_mgf(shares);
  Inversion found =
      invert(*form, sum.kind, sum.shape, sum.proxy_log_strike(shares),
             std::min(tolerance, kLoosestFourierTolerance), last,
             last == kSensitivity ? form->variance_slope(valuation.on.held.front()) : nullptr);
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
