#include "pricing/greeks/direct_greeks.hpp"

#include <algorithm>
#include <cmath>

#include "engine/estimates.hpp"
#include "pricing/greeks/stencil.hpp"
#include "pricing/routes/routes.hpp"
#include "pricing/tilts/linear_form.hpp"

namespace fartail::detail {
namespace {

// Differences magnify the errors of prices, so those are computed this much better than asked.
constexpr double kExtraAccuracy = 1e-3;

/// Derivatives under the integral sign of the transform.
std::vector<Bounded> by_transform(const Contract& contract, const ExponentialSum& sum) {
  const std::size_t d = contract.assets();
  const std::size_t asset = contract.held().front();
  const Matrix shares = sum.forward_shares();
  const LinearForm form(sum.process, sum.grid, shares);
  Transform transform = form.transform();
  const double sigma = sum.process.named_sigma(asset);
  transform.sensitivity = [&](Complex z) { return form.sigma_derivative(asset, z); };
  const Inversion found = invert_by_parity(transform, sum.kind, sum.shape,
                                           sum.proxy_log_strike(shares), 1e-9, sigma > 0.0 ? 4 : 3);
  const double log_unit = sum.log_unit() + contract.log_discount;
  const double log_spot = std::log(contract.market.spot[asset]);
  std::vector<Bounded> greeks(greek_count(contract));
  greeks[asset] = found[1].times_exp(log_unit - log_spot);
  greeks[d + asset] = found[2].times_exp(log_unit - 2.0 * log_spot);
  if (sigma > 0.0) greeks[2 * d + asset] = found[3].times_exp(log_unit);
  return greeks;
}

struct Differenced {
  std::vector<Bounded> greeks;
  bool is_rough = false;
};

Differenced on_stencil(const Stencil& stencil, std::size_t strike, Method method,
                       double tolerance) {
  std::vector<Bounded> prices;
  for (const Contract& contract : stencil.contracts) {
    const auto found = deterministic_price(
        contract, strike, method == Method::fourier ? method : Method::automatic, tolerance);
    prices.push_back(found ? found->price : Bounded{0.0, 0.0, kInfinity});
    prices.back().error += 8.0 * kEpsilon * std::abs(prices.back().value);
  }
  Differenced found;
  const std::size_t d = stencil.log_moves.size();
  for (const Difference& difference : stencil.differences) {
    Bounded sum;
    Bounded gap;
    for (std::size_t k = 0; k < 5; ++k) {
      if (difference.weights[k] == 0.0) continue;
      sum = sum + prices[difference.contracts[k]].times(difference.weights[k]);
      gap = gap + prices[difference.contracts[k]].times(difference.gap_weights[k]);
    }
    if (const std::size_t g = found.greeks.size(); g >= d && g < 2 * d) {
      const double bend = std::max(std::abs(gap.value) - gap.error, 0.0);
      found.is_rough = found.is_rough || bend > kRoughShare * std::abs(sum.value);
      found.greeks[g - d] = found.greeks[g - d] + Bounded{gap.log_unit - stencil.log_moves[g - d],
                                                          0.0, kKinkFactor * bend};
    }
    sum.error += std::abs(gap.value);
    found.greeks.push_back(sum.times_exp(difference.log_factor));
  }
  return found;
}

// A short-dated price can turn within a small part of the usual step.
std::vector<Bounded> by_differences(const Contract& contract, std::size_t strike, Method method,
                                    double tolerance) {
  Differenced best = on_stencil(Stencil(contract, strike, 0), strike, method, tolerance);
  for (std::size_t level = 1; best.is_rough && level <= Stencil::kMostRefinements; ++level) {
    Differenced finer = on_stencil(Stencil(contract, strike, level), strike, method, tolerance);
    if (!(finer.greeks[contract.held().front()].rel_error() < 0.5)) break;
    best = std::move(finer);
  }
  return best.greeks;
}

}  // namespace

std::optional<std::vector<Estimate>> direct_greeks(const Contract& contract, std::size_t strike,
                                                   Method method, double tolerance) {
  const std::optional<Deterministic> price =
      deterministic_price(contract, strike, method, tolerance);
  if (!price || needs_simulation(price, method, tolerance)) return std::nullopt;
  const bool is_exact = price->method == std::string("exact");
  const auto sum = is_exact ? std::nullopt : as_log_linear(contract, strike);
  // Today's fixing makes an arithmetic Asian's strike depend on the spot.
  const bool is_homogeneous =
      sum && !(contract.terms.style == Style::average && contract.grid.includes_zero);
  const std::vector<Bounded> greeks =
      is_homogeneous ? by_transform(contract, *sum)
                     : by_differences(contract, strike, method,
                                      std::max(kExtraAccuracy * std::min(tolerance, 1e-3),
                                               std::min(tolerance, 1e-7)));
  std::vector<Estimate> estimates{estimate_of(price->method, price->price)};
  for (const Bounded& greek : greeks) estimates.push_back(estimate_of(price->method, greek));
  return estimates;
}

}  // namespace fartail::detail
