// An option on the exponential of a linear form of the path, from that form's transform.
#include "laws/humps.hpp"
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

// The transform is so cheap that it always goes at least this far.
constexpr double kLoosestFourierTolerance = 1e-9;

bool is_log_linear(const Valuation& valuation) {
  return valuation.sum() != nullptr && valuation.sum()->is_log_linear();
}

/// A row for each strike of the valuation's sum: the value, and so many of its derivatives.
std::vector<Bounded> by_transform(const Valuation& valuation, const Vector& log_strikes,
                                  double tolerance, std::size_t derivatives) {
  const SignedSum& sum = *valuation.sum();
  Matrix shares = sum.forward_shares();
  const double shift = sum.proxy_shift(shares);
  const auto form = sum.law->log_mgf(std::move(shares));
  Transform transform{*form, sum.shape, std::min(tolerance, kLoosestFourierTolerance)};
  if (derivatives > 0) transform.derivatives = spot_derivatives(2);
  if (derivatives > 2)
    transform.derivatives.push_back(form->variance_slope(valuation.on.held.front()));
  transform.rounding *= 1.0 + 2.0 * std::abs(shift);
  Vector shifted = log_strikes;
  for (double& log_strike : shifted) log_strike += shift;
  std::vector<Bounded> found = invert_with_humps(*form, transform, sum.kind, shifted);
  for (std::size_t k = 0; k < found.size() && sum.shape == Shape::vanilla; ++k)
    found[k].log_unit += log_strikes[k / transform.entries()];
  return found;
}

}  // namespace

extern constexpr Route kFourier{
    "fourier",
    Method::fourier,
    is_log_linear,
    [](const Valuation& valuation, double tolerance) {
      return by_transform(valuation, {valuation.sum()->log_strike}, tolerance, 0).front();
    },
    nullptr,
    [](const Valuation& valuation, double tolerance, bool with_variance) {
      return with_moving_strike(valuation, by_transform(valuation, {valuation.sum()->log_strike},
                                                        tolerance, with_variance ? 3 : 2));
    },
    1,
    [](const Valuation& valuation, const Vector& log_strikes, double tolerance) {
      return by_transform(valuation, log_strikes, tolerance, 0);
    }};

}  // namespace fartail::detail
