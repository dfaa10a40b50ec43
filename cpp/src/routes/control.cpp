// Tilted paths of a basket, with two control variates: the same claim on the geometric proxy, which
// a deterministic route prices, and its first-order change on going from the proxy to the basket.
#include "engine/controls.hpp"
#include "payoffs/proxy_values.hpp"
#include "routes/legs.hpp"
#include "routes/path_sampler.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// Longer paths would take hundreds of megabytes a thread.
constexpr std::size_t kMostControlledTerms = 100'000;
constexpr std::size_t kMostControlledStrikes = 64;
// The pilot that fits the two multiples. One that met few large values could ask for absurd ones.
constexpr std::size_t kMultiplePilotPaths = 256;
constexpr Interval kMultiples{0.0, 3.0};
// The proxy's price aims at the first share of the tolerance. Its bound counts in the error, and
// its multiple keeps that below the second.
constexpr double kProxyAim = 0.4;
constexpr double kMostProxyError = 0.6;
// If the pilot's means and the proxy's price differ by more than this factor, the proxy pays in
// other ways than the basket, which the tilts may not cover. Both controls are then left out.
constexpr double kMostMismatch = 3.0;
// Where the controls leave less than this relative variance in the pilot, a short first round is
// enough. Its few large samples say little of the spread, so an unseen one is always feared.
constexpr double kWellControlled = 2e-3;
constexpr double kControlledFirstRound = 1024;
constexpr double kUnseenWithProxy = 0.5;
// If the payoff jumps, basket and proxy part by a whole payoff on rare paths. So many of the
// largest are feared.
constexpr double kUnseenJumps = 2.0;
// Weights whose logs pass this are mostly rounding.
constexpr double kLargestLogUnit = 1e9;
// In path steps: a value of a path, over drawing it; a strike's asset; a neighbour's date.
constexpr double kControlledValueCost = 2.0;
constexpr double kControlledStrikeCost = 4.0;
constexpr double kNeighbourDateCost = 0.3;

/// A sample is the value, less these multiples of the two controls, plus the constant.
struct Combination {
  std::array<double, 2> multiples = {};
  double constant = 0.0;
  double bias = 0.0;
  /// What the controls leave in the pilot, over the squared mean.
  double relative_variance = kInfinity;
  /// The pilot's largest value over its mean; NaN if it met none, or left the range of a double.
  double peak = kNaN;
};

struct Controlled {
  ProxyProblem problem;
  std::vector<Combination> combinations = {};
};

bool is_function_of_basket(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  const Claim& claim = *valuation.trade.claim;
  return on.law->given_clock() != nullptr && on.signs.empty() &&
         (on.held.size() > 1 || (valuation.gated && valuation.gated->gate)) &&
         on.log_forwards.size() <= kMostControlledTerms &&
         (valuation.gated || !claim.legs().empty() || claim.step_back(on, valuation.strike));
}

/// The assets' shares where the claim likeliest ends, if it pays.
Vector shares_at_end(const Valuation& valuation) {
  const Event event = valuation.trade.claim->events(valuation.on, valuation.strike).front();
  const SignedSum sum =
      event.sum.value_or(valuation.on.sum(std::log(valuation.on.risky_today), Kind::put));
  const SignedSum end = valuation.sum() != nullptr ? sum : sum.at(sum.log_terms.rows() - 1);
  // On many dates a search from every corner would cost as much as the first round.
  const Matrix shares =
      (end.log_terms.rows() > 1 ? first_mode(end) : find_modes(end, 0).centres.front()).shares;
  Vector totals(shares.cols());
  for (std::size_t t = 0; t < shares.size(); ++t) totals[t % totals.size()] += shares.data()[t];
  return totals;
}

/// A proxy that starts with its whole gap stays below the basket, so that the tilts cover it too.
/// But it must start on the same side of a gate, and be as near to one that knocks out.
double most_starting_gap(const Valuation& valuation) {
  if (!valuation.gated) return valuation.trade.claim->has_knock_level ? 0.0 : kInfinity;
  if (!valuation.gated->gate) return kInfinity;
  const GatedSum::Gate& gate = *valuation.gated->gate;
  if (!gate.must_pass) return 0.0;
  const double height =
      std::log(valuation.on.basket_today) - gate.log_level - valuation.gated->sum.log_strike;
  return height > 0.0 ? 0.5 * height : kInfinity;
}

std::vector<Bounded> proxy_prices(const Trade& proxy, const Strikes& strikes, double tolerance) {
  const std::vector<Bounded> all =
      deterministic_values(proxy, {strikes.front(), strikes.back() + 1}, tolerance);
  std::vector<Bounded> prices;
  prices.reserve(strikes.size());
  for (const std::size_t strike : strikes) prices.push_back(all[strike - strikes.front()]);
  return prices;
}

std::vector<Combination> fit_combinations(const ProxyProblem& problem,
                                          const std::vector<Bounded>& prices, double tolerance) {
  const std::size_t size = std::min(problem.law.block_size, kMultiplePilotPaths);
  const std::size_t rows = 3 * prices.size();
  ProxyValues pilot(problem);
  Panel block(rows, size);
  Panel series(rows, kMultiplePilotPaths);
  for (std::size_t first = 0; first < kMultiplePilotPaths; first += size) {
    pilot.draw({kPilotSeed, first, size}, {}, block);
    for (std::size_t r = 0; r < rows; ++r) std::copy_n(block.row(r), size, series.row(r) + first);
  }
  std::vector<Combination> combinations(prices.size());
  for (std::size_t k = 0; k < prices.size(); ++k) {
    const Bounded price = prices[k].in_units(problem.strikes[k].log_unit);
    const Summary values = kernels().summarise(kMultiplePilotPaths, series.row(3 * k));
    const double mean = values.mean;
    const double most = kMostProxyError * tolerance * mean / price.error;
    const double drawn = kernels().summarise(kMultiplePilotPaths, series.row(3 * k + 1)).mean;
    const bool is_covered =
        !(price.rel_error() < 1.0) ||
        std::max(price.value, mean) <= kMostMismatch * std::min({price.value, mean, drawn});
    const bool has_proxy = most > 0.0 && is_covered;
    Combination& found = combinations[k];
    if (mean > 0.0 && std::isfinite(values.squares)) found.peak = values.highest / mean;
    found.multiples = control_multiples(
        kMultiplePilotPaths, series.row(3 * k), {series.row(3 * k + 1), series.row(3 * k + 2)},
        {kMultiples.intersected({0.0, has_proxy ? most : 0.0}),
         problem.is_continuous && is_covered ? kMultiples : Interval{0.0, 0.0}});
    double* left = series.row(3 * k);
    for (std::size_t c = 0; c < 2; ++c)
      kernels().add_scaled(kMultiplePilotPaths, -found.multiples[c], series.row(3 * k + 1 + c),
                           left);
    found.relative_variance =
        kernels().dot(kMultiplePilotPaths, left, left) / (kMultiplePilotPaths * square(mean));
    if (!has_proxy) continue;
    found.constant = found.multiples[0] * price.value;
    found.bias = found.multiples[0] * price.error;
  }
  return combinations;
}

/// One output for each strike. With neighbours, the first strike's values without controls follow:
/// in the trade itself, and then in each of them.
Sampler controlled_sampler(const std::shared_ptr<const Controlled>& controlled,
                           const std::vector<Neighbour>& neighbours) {
  const ProxyProblem& problem = controlled->problem;
  const std::size_t strikes = problem.strikes.size();
  const auto d = static_cast<double>(problem.proxy.assets.size());
  const auto dates = static_cast<double>(problem.trade.underlying.steps());
  Sampler sampler;
  sampler.method = "control";
  sampler.outputs = strikes + (neighbours.empty() ? 0 : 1 + neighbours.size());
  sampler.cost = problem.law.cost + kControlledValueCost * d * dates +
                 kControlledStrikeCost * d * (strikes + neighbours.size()) +
                 kNeighbourDateCost * dates * neighbours.size();
  sampler.log_factor = problem.trade.log_discount;
  const auto is_easy = [](const Combination& one) {
    return one.relative_variance < kWellControlled;
  };
  if (std::all_of(controlled->combinations.begin(), controlled->combinations.end(), is_easy))
    sampler.first_round = kControlledFirstRound;
  sampler.is_controlled = true;
  sampler.unseen_distance = kUnseenWithProxy;
  for (const Combination& one : controlled->combinations) {
    if (!problem.is_continuous)
      sampler.unseen_distance = std::max(sampler.unseen_distance, kUnseenJumps * one.peak);
  }
  for (std::size_t k = 0; k < strikes; ++k) {
    sampler.log_biases.push_back(std::log(controlled->combinations[k].bias) +
                                 problem.strikes[k].log_unit + sampler.log_factor);
  }
  const std::size_t size = sampler.block_size = problem.law.block_size;
  sampler.make_worker = [=] {
    return [=, values = ProxyValues(controlled->problem), samples = Buffer(size),
            series = Panel(3 * strikes + neighbours.size(), size)](const Block& block,
                                                                   Tally* out) mutable {
      const std::size_t n = block.samples;
      const auto unit = [&](std::size_t k) { return controlled->problem.strikes[k].log_unit; };
      values.draw(block, neighbours, series);
      for (std::size_t k = 0; k < strikes; ++k) {
        const std::array<double, 2>& multiples = controlled->combinations[k].multiples;
        std::fill_n(samples.data(), n, controlled->combinations[k].constant);
        kernels().add_scaled(n, 1.0, series.row(3 * k), samples.data());
        for (std::size_t c = 0; c < 2; ++c) {
          if (multiples[c] != 0.0)
            kernels().add_scaled(n, -multiples[c], series.row(3 * k + 1 + c), samples.data());
        }
        *out++ = tally_in_unit(n, samples.data(), unit(k));
      }
      if (!neighbours.empty()) *out++ = tally_in_unit(n, series.row(0), unit(0));
      for (std::size_t k = 0; k < neighbours.size(); ++k)
        *out++ = tally_in_unit(n, series.row(3 * strikes + k), unit(0));
    };
  };
  return sampler;
}

Plan plan_controls(const Valuation& valuation, const Aim& aim) {
  const Trade& trade = valuation.trade;
  Plan plan{aim.strikes};
  const TiltMixture tilts = shared_tilts(trade, plan.strikes);
  const Vector shares = shares_at_end({trade, plan.strikes[plan.strikes.size() / 2]});
  const double most_gap = most_starting_gap(valuation);
  GeometricProxy proxy(trade, shares, most_gap);
  if (!proxy.is_usable) return {};
  // One asset is its own proxy, on which the deterministic route has just failed.
  const std::vector<Bounded> prices =
      proxy.assets.size() > 1 ? proxy_prices(proxy.trade, plan.strikes, kProxyAim * aim.tolerance)
                              : std::vector<Bounded>(plan.strikes.size(), {0.0, 0.0, kInfinity});
  const auto controlled = std::make_shared<Controlled>(
      Controlled{ProxyProblem(trade, plan.strikes, std::move(proxy), tilts)});
  std::vector<Moments> rough = pilot_moments(trade, plan.strikes, tilts);
  for (std::size_t k = 0; k < prices.size(); ++k) {
    controlled->problem.strikes[k].log_unit =
        std::max(rough[k].log_mean - trade.log_discount,
                 prices[k].rel_error() < 1.0 ? prices[k].log_size() : -kInfinity);
  }
  controlled->combinations = fit_combinations(controlled->problem, prices, aim.tolerance);
  std::size_t kept = 0;
  while (kept < prices.size() && controlled->combinations[kept].peak > 0.0 &&
         std::abs(controlled->problem.strikes[kept].log_unit) < kLargestLogUnit)
    ++kept;
  if (kept == 0) return {};
  plan.strikes.resize(kept);
  controlled->problem.strikes.resize(kept);
  controlled->combinations.resize(kept);
  plan.is_continuous = controlled->problem.is_continuous;
  plan.spans_kink = controlled->problem.smoothed.has_value();
  plan.moments = [rough = std::move(rough)] { return rough; };
  plan.with_neighbours = [controlled, parts = tilts.rare_parts](const auto& neighbours) {
    Sampler sampler = controlled_sampler(controlled, neighbours);
    sampler.rare_parts = parts;
    return sampler;
  };
  plan.sampler = [both = plan.with_neighbours](const Trade& /*own*/) { return both({}); };
  if (!aim.for_greeks) return plan;
  // In a difference the controls would add their bounds, and take little away.
  plan.sampler = [=, strikes = plan.strikes](const Trade& of) {
    GeometricProxy own(of, shares, most_gap);
    if (!own.is_usable) return path_sampler(of, strikes, &tilts);
    const auto moved = std::make_shared<Controlled>(
        Controlled{ProxyProblem(of, strikes, std::move(own), tilts), {Combination()}});
    moved->problem.strikes[0].log_unit = controlled->problem.strikes[0].log_unit;
    Sampler sampler = controlled_sampler(moved, {});
    sampler.rare_parts = tilts.rare_parts;
    sampler.is_controlled = false;
    sampler.rtol_multiples = {kUncontrolledSlack};
    return sampler;
  };
  return plan;
}

}  // namespace

extern constexpr Route kControl{"control",     Method::automatic, is_function_of_basket, nullptr,
                                plan_controls, nullptr,           kMostControlledStrikes};

}  // namespace fartail::detail
