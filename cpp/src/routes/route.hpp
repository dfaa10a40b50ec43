// A route is one way to a price. It sees a Law and a Claim, and never a model or a contract.
#pragma once

#include "fartail/settings.hpp"
#include "payoffs/neighbour.hpp"

namespace fartail::detail {

/// One strike of a trade, with what its claim offers. It borrows the trade.
struct Valuation {
  Valuation(const Trade& of, std::size_t index);

  const Trade& trade;
  const Underlying& on;
  std::size_t strike;
  std::optional<double> known;
  std::optional<GatedSum> gated;
  /// That sum, if there is no gate.
  const SignedSum* sum() const { return gated && !gated->gate ? &gated->sum : nullptr; }
  /// As Route::values takes it.
  double log_strike() const {
    return sum() != nullptr ? sum()->log_strike : std::log(trade.claim->strikes[strike]);
  }
};

using Strikes = std::vector<std::size_t>;

/// What a simulation is asked for.
struct Aim {
  /// The valuation's own, and then those that may share its paths.
  Strikes strikes;
  /// For any deterministic part.
  double tolerance;
  /// If so, there is one strike.
  bool for_greeks;
  /// That of an earlier plan for the same aim, or nothing.
  Vector tuning = {};
};

/// The logs of a discounted payoff's first two moments.
struct Moments {
  double log_mean;
  double log_square;
};

using OnPaths =
    std::function<Sampler(const Trade& trade, const std::vector<Neighbour>& neighbours)>;

/// Makes samplers, which borrow their trades. An empty one declines.
struct Plan {
  /// The first of the aim's strikes, and as many of the next as suit it.
  Strikes strikes;
  /// With one output for each. Unless the plan has `with_neighbours`, it also serves a trade that
  /// differs a little from its own, in the market, the dates or any parameter of the model, and
  /// then draws the same random numbers.
  std::function<Sampler(const Trade& trade)> sampler = {};
  /// Optional, for one strike: that sampler with a further output for each neighbour in a spot.
  OnPaths on_paths = {};
  /// Optional, for one strike. The outputs are the price; and then, for differences, the prices of
  /// its own trade and of each neighbour.
  std::function<Sampler(const std::vector<Neighbour>& neighbours)> with_neighbours = {};
  /// Optional, for one strike. The outputs are the price V, and then for each asset in turn
  /// S dV/dS, S^2 d2V/dS2 and sigma dV/dsigma.
  std::function<Sampler()> with_derivatives = {};
  /// Whether on_paths takes neighbours in a sigma too.
  bool moves_sigmas = false;
  /// Of those neighbours: whether a path's value is continuous in the spots, and whether it goes
  /// on smoothly past the kink of a fixing today.
  bool is_continuous = false;
  bool spans_kink = false;
  /// By strike and roughly, unless the sampler has a baseline.
  std::function<std::vector<Moments>()> moments = {};
  /// What a pilot run of a user's function has found.
  Vector tuning = {};
};

struct Route {
  const char* name;
  /// The method that asks for it alone; automatic if there is none.
  Method method;
  bool (*applies)(const Valuation& valuation);
  /// A deterministic route gives the undiscounted value, which may miss `tolerance`.
  Bounded (*value)(const Valuation& valuation, double tolerance);
  /// A simulated route gives a plan. It declines if it would miss a way for the claim to pay.
  Plan (*plan)(const Valuation& valuation, const Aim& aim) = nullptr;
  /// Optional: the value V; then for each asset held S dV/dS, S^2 d2V/dS2 and, if asked, the
  /// derivative in its sigma^2 / 2. It gives V alone where it cannot bound them.
  std::vector<Bounded> (*derivatives)(const Valuation& valuation, double tolerance,
                                      bool with_variance) = nullptr;
  /// How many strikes may share a plan's paths.
  std::size_t most_strikes = 1;
  /// Optional: the values at the valuation's strike and those next after it, which share the work.
  /// The route applies to them all.
  std::vector<Bounded> (*values)(const Valuation& valuation, const Vector& log_strikes,
                                 double tolerance) = nullptr;
};

/// Those derivatives, from the ones at a fixed strike of a value that is homogeneous in the two.
std::vector<Bounded> with_moving_strike(const Valuation& valuation, std::vector<Bounded> found);

/// How an asset's spot enters a long sum, besides through the option that is computed.
struct SpotTerms {
  /// `computed` is the kind from which the sum's own follows by parity.
  SpotTerms(const Valuation& valuation, std::size_t asset, Kind computed);

  /// A fixing today lowers the strike by this share of the spot's relative move.
  double strike_share;
  /// S d/dS of the parity offset, in the sum's unit.
  Bounded offset_slope;
};

/// In the order in which they are tried.
const std::vector<const Route*>& routes();

/// Refuses a method that does not apply to the trade, and names those that do.
void require_pricing_method(const Trade& trade, Method method);

struct Deterministic {
  const Route* route;
  /// Discounted.
  Bounded price;
};

/// The first deterministic route of the method that applies; null if there is none.
const Route* deterministic_route(const Valuation& valuation, Method method);

/// Strikes from `first` on that share a deterministic route's work.
struct StrikeRun {
  std::size_t size() const { return std::max<std::size_t>(log_strikes.size(), 1); }

  std::size_t first;
  /// Null if no deterministic route applies.
  const Route* route;
  /// Empty for one strike alone.
  Vector log_strikes;
};

/// Cuts a range of a trade's strikes into those.
std::vector<StrikeRun> strike_runs(const Trade& trade, RowRange strikes, Method method);

/// A price for each strike of a run; none if it has no route.
std::vector<Deterministic> deterministic_prices(const Trade& trade, const StrikeRun& run,
                                                double tolerance);

/// Whether simulation should take over from that result.
bool needs_simulation(const Trade& trade, const Deterministic& found, Method method,
                      double tolerance);

/// The plan of a route, by its place in routes(). It is offered the aim's first strikes, as far as
/// they are alike.
Plan plan_of(std::size_t route, const Valuation& valuation, Aim aim);

/// The first simulated route of the method that has a plan, and that plan.
std::pair<std::size_t, Plan> choose_simulation(const Valuation& valuation, Method method,
                                               const Aim& aim);

/// Grids that agree no better than this say little about their error.
constexpr double kLoosestGridTolerance = 1e-3;
/// A deterministic result whose relative bound is above this is never preferred to simulation.
constexpr double kLoosestBound = 1e-2;

}  // namespace fartail::detail
