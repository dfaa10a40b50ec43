// One asset with independent steps: induction by convolution (Lord, Fang, Bervoets and
// Oosterlee 2008).
#include "routes/grid_damping.hpp"
#include "routes/grid_refinement.hpp"
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

// A new damping needs a new transform, so it changes only once it is this far off across the grid.
constexpr double kDampingDrift = 16.0;

/// What refine() gives for all options, each group of which has the pass that `prepare` sets up.
/// The option in place i has the log unit log_units[i].
template <class Prepare>
std::vector<Bounded> by_groups(const Recursion& all, const std::vector<DampingGroup>& groups,
                               const Vector& log_units, const Wanted& wanted,
                               const Prepare& prepare) {
  std::vector<Bounded> found(all.options.size());
  for (const DampingGroup& group : groups) {
    Recursion recursion = all;
    recursion.options.clear();
    for (const std::size_t i : group.members) recursion.options.push_back(all.options[i]);
    prepare(group, recursion);
    const std::vector<Bounded> values = refine(recursion, wanted);
    for (std::size_t k = 0; k < group.members.size(); ++k)
      found[group.members[k]] = values[k].times_exp(log_units[group.members[k]]);
    for (std::size_t k = group.members.size(); k < values.size(); ++k)
      found.push_back(values[k].times_exp(log_units.front()));
  }
  return found;
}

/// The kind to value, from which the other follows by parity. In the money, only the derivatives
/// need the relative accuracy of the opposite kind.
Kind kind_to_value(const SignedSum& sum, const Wanted& wanted) {
  return wanted.spot_derivatives ? sum.cheaper_side() : sum.kind;
}

/// The sum over its forward is exp(dX_1 + x_1), where x_j = log(w_j + (1 - w_j) exp(dX_(j+1) +
/// x_(j+1))), x_m = 0, and w_j is the share of term j in the forwards from it on (Carverhill and
/// Clewlow 1990). In a heavy upper tail a call goes through the put; on a second try, it goes the
/// other way.
std::vector<Bounded> on_partial_sums(const SignedSum& sum, std::size_t asset,
                                     const Vector& log_strikes, const Wanted& wanted,
                                     bool is_second_try) {
  const TimeGrid& times = sum.law->grid;
  const std::size_t steps = times.steps();
  Vector log_remaining(steps + 1, -kInfinity);
  for (std::size_t j = steps; j-- > 0;)
    log_remaining[j] = log_add(log_remaining[j + 1], sum.log_terms(j, asset));
  const LevyProcess& process = *sum.law->steps();
  Recursion all{{process, process.along_asset(asset), {}}, times};
  all.setup.averages = true;
  // By Jensen's inequality each step's fall counts with the share of the terms that follow it.
  double falling_time = 0.0;
  all.falling_share = 0.0;
  for (std::size_t j = steps; j-- > 0;) {
    falling_time =
        times.lengths[j] + falling_time * std::exp(log_remaining[j + 1] - log_remaining[j]);
    all.falling_share = std::max(all.falling_share, falling_time / times.times.back());
  }
  const double log_forward = sum.log_forward();
  Kind kind = kind_to_value(sum, wanted);
  if (kind == Kind::call && rises_far(all) != is_second_try) kind = Kind::put;
  for (const double log_strike : log_strikes) {
    const double k = log_strike - log_forward;
    GridOption& option = all.options.emplace_back(GridOption{{kind, k}});
    if (kind == sum.kind) continue;
    option.offset_slope = Bounded::from_log(-k).times(sign_of(sum.kind));
    option.offset = option.offset_slope - Bounded::from_log(0.0).times(sign_of(sum.kind));
  }
  const auto prepare = [&](const DampingGroup& group, Recursion& recursion) {
    const Vector& ideal = group.dampings;
    recursion.setup.damping = {ideal.back(), ideal.back()};
    recursion.last_damping = ideal.front();
    recursion.log_magnification = group.log_magnification;
    recursion.run = [&](ValueGrid& grid) {
      const double length = grid.grids().levels().front().spacing * grid.grids().nodes();
      double damping = ideal.back();
      grid.start();
      for (std::size_t j = steps - 1; j > 0; --j) {
        grid.step(times, j);
        if (j == 1 || std::abs(ideal[j - 1] - damping) * length > kDampingDrift)
          damping = ideal[j - 1];
        grid.add_to_average(sum.log_terms(j - 1, asset) - log_remaining[j - 1],
                            log_remaining[j] - log_remaining[j - 1], damping);
      }
      grid.step(times, 0);
    };
  };
  const std::vector<DampingGroup> groups = group_averages(sum, asset, all);
  return by_groups(all, groups, log_strikes, wanted, prepare);
}

std::vector<Bounded> of_sum(const SignedSum& sum, std::size_t asset, const Wanted& wanted) {
  std::vector<Bounded> first = on_partial_sums(sum, asset, {sum.log_strike}, wanted, false);
  if (first[0].rel_error() <= wanted.tolerance || kind_to_value(sum, wanted) == Kind::put)
    return first;
  const std::vector<Bounded> second = on_partial_sums(sum, asset, {sum.log_strike}, wanted, true);
  return second[0].rel_error() < first[0].rel_error() ? second : first;
}

/// On y = log(S / spot), less the anchor's moves, with both prices less their floors.
Recursion recursion_for(const Underlying& on, const Induction& induction) {
  const LevyProcess& process = *on.law->steps();
  const std::size_t asset = on.held.front();
  const Vector& times = on.law->grid.times;
  const double log_spot = std::log(on.risky_today);
  Recursion all{
      {process, process.along_asset(asset), {}, std::log(induction.anchor / on.risky_today)},
      on.law->grid};
  ValueGrid::Setup& setup = all.setup;
  for (std::size_t j = 0; j < on.steps(); ++j) {
    const double move = induction.anchor_moves.empty() ? 0.0 : induction.anchor_moves[j];
    setup.detours.push_back(on.log_forwards(j, asset) - on.log_holdings[asset] - move);
    if (!induction.fence.empty())
      setup.fence.push_back(std::log(induction.fence[j]) - log_spot - move);
  }
  const double carry = setup.detours.back() / times.back();
  setup.direction.drift += carry;
  for (std::size_t j = 0; j < on.steps(); ++j) setup.detours[j] -= carry * times[j];
  const auto [lowest, highest] = std::minmax_element(setup.detours.begin(), setup.detours.end());
  all.widest_detour = *highest - *lowest;
  setup.fence_side = induction.fence_side;
  all.is_confined = induction.is_confined;
  return all;
}

std::vector<Bounded> of_inductions(const Underlying& on, const std::vector<Induction>& inductions,
                                   const Wanted& wanted) {
  const Induction& first = inductions.front();
  Recursion all = recursion_for(on, first);
  const double log_origin =
      std::log(on.risky_today) + (first.anchor_moves.empty() ? 0.0 : first.anchor_moves.back());
  Vector log_strikes;
  for (const Induction& induction : inductions) {
    log_strikes.push_back(std::log(induction.strike));
    const SignedSum& plain = induction.plain;
    all.options.push_back(
        {{plain.kind, plain.log_strike - log_origin, plain.shape == Shape::indicator},
         0.0,
         induction.passage ? induction.passage->times : Interval{},
         induction.earned});
  }
  const auto prepare = [&](const DampingGroup& group, Recursion& recursion) {
    recursion.setup.damping = {group.dampings.front(), group.dampings.back()};
    if (first.is_reversible && group.members.size() == 1)
      recursion.setup.backwards_from = recursion.options.front().vanilla;
    recursion.run = first.run;
  };
  const std::vector<DampingGroup> groups = group_inductions(inductions, all);
  return by_groups(all, groups, log_strikes, wanted, prepare);
}

bool has_recursion(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  if (on.law->steps() == nullptr || on.held.size() > 1) return false;
  const SignedSum* sum = valuation.sum();
  return (sum != nullptr && !sum->has_shorts() && sum->row_share == 0.0 &&
          sum->shape == Shape::vanilla) ||
         valuation.trade.claim->step_back(on, valuation.strike);
}

std::vector<Bounded> by_recursion(const Valuation& valuation, Wanted wanted) {
  wanted.tolerance = std::min(wanted.tolerance, kLoosestGridTolerance);
  const auto induction = valuation.trade.claim->step_back(valuation.on, valuation.strike);
  std::vector<Bounded> found = induction
                                   ? of_inductions(valuation.on, {*induction}, wanted)
                                   : of_sum(*valuation.sum(), valuation.on.held.front(), wanted);
  if (!wanted.spot_derivatives) return found;
  found = with_moving_strike(valuation, std::move(found));
  // What today's fixing earns is its distance from the claim's own strike, which does not move.
  if (induction &&
      valuation.trade.claim->strike_elasticity(valuation.on, valuation.strike) != 0.0) {
    const double strike = valuation.trade.claim->strikes[valuation.strike];
    found[1] = found[1] + Bounded::from_log(std::log(strike)).times(sign_of(induction->plain.kind));
  }
  return found;
}

std::vector<Bounded> at_many_strikes(const Valuation& valuation, const Vector& log_strikes,
                                     double tolerance) {
  const std::size_t count = log_strikes.size();
  if (count == 1) return by_recursion(valuation, {tolerance});
  const Wanted wanted{std::min(tolerance, kLoosestGridTolerance)};
  std::vector<Induction> inductions;
  for (std::size_t i = 0; i < count; ++i) {
    auto induction = valuation.trade.claim->step_back(valuation.on, valuation.strike + i);
    if (induction) inductions.push_back(std::move(*induction));
  }
  std::vector<Bounded> found =
      inductions.empty()
          ? on_partial_sums(*valuation.sum(), valuation.on.held.front(), log_strikes, wanted, false)
          : of_inductions(valuation.on, inductions, wanted);
  // A strike that misses may do better under its own damping.
  for (std::size_t i = 0; i < count; ++i) {
    if (found[i].rel_error() <= wanted.tolerance) continue;
    const Bounded alone = by_recursion({valuation.trade, valuation.strike + i}, wanted).front();
    if (alone.rel_error() < found[i].rel_error()) found[i] = alone;
  }
  return found;
}

std::vector<Bounded> with_derivatives(const Valuation& valuation, double tolerance,
                                      bool with_variance) {
  const std::size_t asset = valuation.on.held.front();
  const auto year = valuation.on.law->process->on(TimeGrid({1.0}));
  Matrix alone(1, valuation.on.assets());
  alone(0, asset) = 1.0;
  const auto form = year->log_mgf(std::move(alone));
  return by_recursion(valuation,
                      {tolerance, true, with_variance ? form->variance_slope(asset) : nullptr});
}

}  // namespace

extern constexpr Route kRecursion{"recursion",
                                  Method::automatic,
                                  has_recursion,
                                  [](const Valuation& valuation, double tolerance) {
                                    return by_recursion(valuation, {tolerance}).front();
                                  },
                                  nullptr,
                                  with_derivatives,
                                  1,
                                  at_many_strikes};

}  // namespace fartail::detail
