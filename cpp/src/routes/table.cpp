#include "engine/methods.hpp"
#include "payoffs/geometric_proxy.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

extern const Route kExact, kFourier, kRecursion, kCubature, kConditional, kControl, kEsscher,
    kPlain;

namespace {

// Simulation cannot improve on a relative error below this.
constexpr double kBeyondSimulation = 1e-7;

bool serves(const Route& route, Method method, const Valuation& valuation) {
  return (method == Method::automatic || method == route.method || &route == &kExact) &&
         route.applies(valuation);
}

}  // namespace

const std::vector<const Route*>& routes() {
  static const std::vector all{&kExact,       &kFourier, &kRecursion, &kCubature,
                               &kConditional, &kControl, &kEsscher,   &kPlain};
  return all;
}

Valuation::Valuation(const Trade& of, std::size_t index)
    : trade(of),
      on(of.underlying),
      strike(index),
      known(of.claim->known_value(on, index)),
      gated(on.steps() > 0 ? of.claim->as_sum(on, index) : std::nullopt) {}

std::vector<Bounded> with_moving_strike(const Valuation& valuation, std::vector<Bounded> found) {
  const double elasticity =
      valuation.trade.claim->strike_elasticity(valuation.on, valuation.strike);
  if (elasticity == 0.0) return found;
  found[1] = found[1].times(1.0 - elasticity) + found[0].times(elasticity);
  found[2] = elasticity == 1.0 ? Bounded{} : found[2].times(square(1.0 - elasticity));
  return found;
}

SpotTerms::SpotTerms(const Valuation& valuation, std::size_t asset, Kind computed)
    : strike_share(-valuation.trade.claim->strike_elasticity(valuation.on, valuation.strike) *
                   share_today(valuation.on, asset)) {
  const SignedSum& sum = *valuation.sum();
  if (computed == sum.kind || sum.shape == Shape::indicator) return;
  double log_slope = std::log(strike_share);
  for (std::size_t j = 0; j < sum.log_terms.rows(); ++j)
    log_slope = log_add(log_slope, sum.log_terms(j, asset) - sum.log_strike);
  offset_slope = Bounded::from_log(log_slope).times(sign_of(sum.kind));
}

void require_pricing_method(const Trade& trade, Method method) {
  if (method == Method::automatic) return;
  std::vector<const Route*> able = routes();
  for (std::size_t strike = 0; strike < trade.claim->strikes.size(); ++strike) {
    const Valuation valuation(trade, strike);
    const auto is_unable = [&](const Route* route) {
      return !valuation.known && !route->applies(valuation);
    };
    able.erase(std::remove_if(able.begin(), able.end(), is_unable), able.end());
  }
  std::vector<Method> methods{Method::automatic};
  for (const Route* route : able) {
    if (route->method != Method::automatic) methods.push_back(route->method);
  }
  require_method(method, methods, "this option");
}

const Route* deterministic_route(const Valuation& valuation, Method method) {
  for (const Route* route : routes()) {
    if (route->value != nullptr && serves(*route, method, valuation)) return route;
  }
  return nullptr;
}

std::optional<Deterministic> deterministic_price(const Valuation& valuation, Method method,
                                                 double tolerance) {
  const Route* route = deterministic_route(valuation, method);
  if (route == nullptr) return std::nullopt;
  return Deterministic{route,
                       route->value(valuation, tolerance).times_exp(valuation.trade.log_discount)};
}

bool needs_simulation(const Deterministic& found, Method method, double tolerance) {
  const double enough = std::clamp(tolerance, kBeyondSimulation, kLoosestBound);
  return method == Method::automatic && !(found.price.rel_error() <= enough);
}

Plan plan_of(std::size_t route, const Valuation& valuation, Method method, double tolerance,
             bool for_greeks) {
  const Route* chosen = routes().at(route);
  Aim aim{{valuation.strike}, tolerance, for_greeks};
  const std::size_t end = std::min(valuation.strike + (for_greeks ? 1 : chosen->most_strikes),
                                   valuation.trade.claim->strikes.size());
  for (std::size_t strike = valuation.strike + 1; strike < end; ++strike) {
    const Valuation next(valuation.trade, strike);
    if (next.known) continue;
    const bool is_alike = (next.sum() == nullptr) == (valuation.sum() == nullptr);
    if (!is_alike || !chosen->applies(next) || deterministic_route(next, method) != nullptr) break;
    aim.strikes.push_back(strike);
  }
  return chosen->plan(valuation, aim);
}

// The last two routes always apply.
std::pair<std::size_t, Plan> choose_simulation(const Valuation& valuation, Method method,
                                               double tolerance, bool for_greeks) {
  for (std::size_t r = 0;; ++r) {
    const Route& route = *routes().at(r);
    if (route.plan == nullptr || !serves(route, method, valuation)) continue;
    Plan plan = plan_of(r, valuation, method, tolerance, for_greeks);
    if (plan.sampler) return {r, std::move(plan)};
  }
}

}  // namespace fartail::detail
