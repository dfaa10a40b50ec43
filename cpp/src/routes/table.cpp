#include "engine/methods.hpp"
#include "numerics/lazy.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

extern const Route kExact, kFourier, kRecursion, kCubature, kConditional, kControl, kEsscher,
    kPlain, kEarlyExercise, kSpreadCubature, kSpread, kRainbowQuadrature, kRainbow, kNoteRecursion,
    kLegs, kNote;

namespace {

// Simulation cannot improve on a relative error below this.
constexpr double kBeyondSimulation = 1e-7;
// Enough to pay for their contours, and few enough to stay in cache.
constexpr std::size_t kStrikesAtOnce = 512;

bool serves(const Route& route, Method method, const Valuation& valuation) {
  return (method == Method::automatic || method == route.method || &route == &kExact) &&
         route.applies(valuation);
}

}  // namespace

const std::vector<const Route*>& routes() {
  static const auto& all = kept_past_exit(
      std::vector{&kExact, &kFourier, &kEarlyExercise, &kRecursion, &kNoteRecursion, &kLegs,
                  &kCubature, &kSpreadCubature, &kRainbowQuadrature, &kConditional, &kSpread,
                  &kRainbow, &kNote, &kControl, &kEsscher, &kPlain});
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
                   std::exp(valuation.on.log_holdings[asset] -
                            std::log(std::abs(valuation.on.risky_today)))) {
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

std::vector<StrikeRun> strike_runs(const Trade& trade, RowRange strikes, Method method) {
  if (strikes.size() == 1)
    return {{strikes.first, deterministic_route({trade, strikes.first}, method), {}}};
  const Vector logs = trade.claim->log_strikes(trade.underlying);
  std::vector<StrikeRun> runs;
  const Route* route = nullptr;
  for (std::size_t strike = strikes.first; strike < strikes.end; ++strike) {
    const Route* previous = route;
    double log_strike = logs.empty() ? kNaN : logs[strike];
    if (logs.empty() || strike == strikes.first) {
      const Valuation valuation(trade, strike);
      route = deterministic_route(valuation, method);
      log_strike = valuation.log_strike();
    }
    const bool is_shared = route != nullptr && route->values != nullptr;
    if (!is_shared || route != previous || runs.back().size() == kStrikesAtOnce)
      runs.push_back({strike, route, {}});
    if (is_shared) runs.back().log_strikes.push_back(log_strike);
  }
  return runs;
}

std::vector<Deterministic> deterministic_prices(const Trade& trade, const StrikeRun& run,
                                                double tolerance) {
  const Route* route = run.route;
  if (route == nullptr) return {};
  const Valuation valuation(trade, run.first);
  if (run.log_strikes.empty())
    return {{route, route->value(valuation, tolerance).times_exp(trade.log_discount)}};
  std::vector<Deterministic> prices;
  prices.reserve(run.size());
  for (const Bounded& value : route->values(valuation, run.log_strikes, tolerance))
    prices.push_back({route, value.times_exp(trade.log_discount)});
  return prices;
}

bool needs_simulation(const Trade& trade, const Deterministic& found, Method method,
                      double tolerance) {
  const double enough = std::clamp(tolerance, kBeyondSimulation, kLoosestBound);
  return method == Method::automatic && trade.claim->early_exercise() == nullptr &&
         !(found.price.rel_error() <= enough);
}

Plan plan_of(std::size_t route, const Valuation& valuation, Aim aim) {
  const Route* chosen = routes().at(route);
  const auto is_alike = [&](std::size_t strike) {
    const Valuation next(valuation.trade, strike);
    return (next.sum() == nullptr) == (valuation.sum() == nullptr) && chosen->applies(next);
  };
  Strikes& strikes = aim.strikes;
  strikes.resize(std::min(strikes.size(), chosen->most_strikes));
  strikes.erase(std::find_if_not(strikes.begin() + 1, strikes.end(), is_alike), strikes.end());
  return chosen->plan(valuation, aim);
}

// The last two routes apply to all that any path can tell the payoff of.
std::pair<std::size_t, Plan> choose_simulation(const Valuation& valuation, Method method,
                                               const Aim& aim) {
  for (std::size_t r = 0;; ++r) {
    const Route& route = *routes().at(r);
    if (route.plan == nullptr || !serves(route, method, valuation)) continue;
    Plan plan = plan_of(r, valuation, aim);
    if (plan.sampler) return {r, std::move(plan)};
  }
}

}  // namespace fartail::detail
