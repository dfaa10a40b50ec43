// Under Method::automatic a contract takes the first of these that applies and meets rtol:
//
//   exact        the terms and today's fixing settle the price
//   fourier      one asset: European, digital, geometric Asian
//   recursion    one asset: arithmetic Asian, barrier, lookback
//   cubature     two or three assets: European, digital
//   conditional  models on a clock: baskets, Asians and barriers with one likely way to pay
//   esscher      everything else
#include "pricing/routes/routes.hpp"

#include <algorithm>
#include <cmath>

#include "engine/methods.hpp"
#include "pricing/conditional/conditional_payoff.hpp"
#include "pricing/conditional/conditional_sampler.hpp"
#include "pricing/conditional/cubature.hpp"
#include "pricing/path_sampler.hpp"
#include "pricing/routes/recursion.hpp"
#include "pricing/tilts/linear_form.hpp"

namespace fartail::detail {
namespace {

// The transform is so cheap that it always goes at least this far.
constexpr double kLoosestFourierTolerance = 1e-9;
// Grids that agree no better than this say little about their error.
constexpr double kLoosestGridTolerance = 1e-3;
// Simulation cannot improve on a relative error below this.
constexpr double kBeyondSimulation = 1e-7;

bool is_sum(const Contract& contract, std::size_t strike) {
  const Style style = contract.terms.style;
  return style == Style::average || style == Style::digital ||
         is_european_barrier(contract, strike);
}

std::optional<Deterministic> undiscounted(const Contract& contract, std::size_t strike,
                                          Method method, double tolerance) {
  if (const auto known = path_payoff(contract)->known_value(strike)) {
    return Deterministic{
        "exact",
        {std::log(std::abs(*known)), *known == 0.0 ? 0.0 : std::copysign(1.0, *known), 0.0}};
  }
  if (method == Method::plain || method == Method::esscher || contract.terms.style == Style::custom)
    return std::nullopt;
  if (const auto sum = as_log_linear(contract, strike)) {
    const Matrix shares = sum->forward_shares();
    const LinearForm form(sum->process, sum->grid, shares);
    const Inversion found =
        invert_by_parity(form.transform(), sum->kind, sum->shape, sum->proxy_log_strike(shares),
                         std::min(tolerance, kLoosestFourierTolerance));
    return Deterministic{"fourier", found[0].times_exp(sum->log_unit())};
  }
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  const std::size_t held = contract.held().size();
  if (held == 1) return Deterministic{"recursion", value_by_recursion(contract, strike, tolerance)};
  if (held <= kMostCubatureAssets && contract.assets() <= kMostRotatedAssets &&
      is_sum(contract, strike)) {
    const ExponentialSum sum = ConditionalTarget::of(contract, strike).sum;
    if (sum.grid.steps() > 1) return std::nullopt;
    return Deterministic{"cubature", value_by_cubature(sum, tolerance).times_exp(sum.log_unit())};
  }
  return std::nullopt;
}

}  // namespace

void require_pricing_method(const Contract& contract, Method method) {
  std::vector<Method> methods{Method::automatic, Method::plain, Method::esscher};
  const Style style = contract.terms.style;
  const bool one_look =
      (style == Style::average || style == Style::digital) && contract.steps() <= 1;
  if (contract.held().size() == 1 && (one_look || style == Style::geometric))
    methods.push_back(Method::fourier);
  require_method(method, methods, "this option");
}

std::optional<ExponentialSum> as_log_linear(const Contract& contract, std::size_t strike) {
  if (!is_sum(contract, strike) && contract.terms.style != Style::geometric) return std::nullopt;
  ExponentialSum sum = ConditionalTarget::of(contract, strike).sum;
  return sum.is_log_linear() ? std::optional(std::move(sum)) : std::nullopt;
}

std::optional<Deterministic> deterministic_price(const Contract& contract, std::size_t strike,
                                                 Method method, double tolerance) {
  std::optional<Deterministic> found = undiscounted(contract, strike, method, tolerance);
  if (found) found->price = found->price.times_exp(contract.log_discount);
  return found;
}

bool needs_simulation(const std::optional<Deterministic>& found, Method method, double tolerance) {
  if (!found) return true;
  const double enough = std::clamp(tolerance, kBeyondSimulation, 10.0 * kLoosestGridTolerance);
  return method == Method::automatic && !(found->price.rel_error() <= enough);
}

SimulationPlan::SimulationPlan(const Contract& contract, std::size_t strike, Method method)
    : strike_(strike) {
  if (method == Method::automatic) conditioning_ = choose_conditioning(contract, strike);
  if (!conditioning_ && method != Method::plain) {
    tilts_ = path_payoff(contract)->tilts(strike).coarsened_for(contract.process);
  }
}

void SimulationPlan::leave_room_for_sigma(const Contract& contract, double factor) {
  if (tilts_ && contract.process.is_subordinated() &&
      std::isfinite(contract.process.clock().domain().high)) {
    tilts_ = tilts_->mapped([factor](double psi) { return psi / square(factor); });
  }
}

Sampler SimulationPlan::sampler(const Contract& contract) const {
  if (conditioning_) return conditional_sampler(contract, strike_, conditioning_);
  return tilts_ ? esscher_sampler(contract, *tilts_, strike_) : plain_sampler(contract, {strike_});
}

}  // namespace fartail::detail
