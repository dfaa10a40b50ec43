#include "pricing/tilts/passage_tilts.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {
namespace {

// Neighbouring fixings share their Esscher parameters, in at most this many groups.
constexpr std::size_t kMostGroups = 12;

std::size_t add_parameter(Mixture& mixture, const Mode& mode) {
  return mixture.add_parameter({mode.tilt.row(0), mode.tilt.row(1)});
}

/// Calls visit(first, last) for each group of the watched steps.
template <class Visit>
void for_each_group(const Contract& contract, const Visit& visit) {
  const std::size_t steps = contract.watched_steps();
  const std::size_t groups = std::min(steps, kMostGroups);
  for (std::size_t g = 0; g < groups; ++g) visit(g * steps / groups, (g + 1) * steps / groups - 1);
}

/// Components that follow a mode of the step `last` up to each step of its group, and then `after`.
void add_passages(const Contract& contract, const Mode& mode, std::size_t first, std::size_t last,
                  double log_weight, std::size_t after, Mixture& mixture) {
  const std::size_t row = add_parameter(mixture, mode);
  const double growth = std::max(contract.process.cumulant(mode.tilt.data()), 0.0);
  for (std::size_t j = first; j <= last; ++j) {
    std::vector<Mixture::Leg> legs{{j + 1, row}};
    if (j + 1 < contract.steps()) legs.push_back({contract.steps(), after});
    const double early = contract.grid.times[last] - contract.grid.times[j];
    mixture.add_component(log_weight + mode.log_bound - early * growth, legs);
  }
}

/// The tilts of a European option that ends with the path.
Mixture terminal_tilts(const Contract& contract, double log_strike) {
  const auto sum =
      ExponentialSum::at_step(contract, contract.steps() - 1, log_strike, contract.terms.kind);
  return sum_tilts(sum).stretched_to(contract.steps());
}

/// The leading mode of the option from the end of `step` on, if the basket is then at the barrier.
Mode mode_from_barrier(const Contract& contract, std::size_t step, double log_strike) {
  const double gap = std::log(contract.terms.barrier) -
                     log_sum(contract.log_forwards.row(step), contract.assets());
  ExponentialSum rest = ExponentialSum::at_step(contract, contract.steps() - 1, log_strike - gap,
                                                contract.terms.kind);
  rest.grid = TimeGrid({contract.grid.times.back() - contract.grid.times[step]});
  return first_mode(rest);
}

Mixture tilts_through_barrier(const Contract& contract, double log_strike) {
  const Terms& terms = contract.terms;
  Mixture mixture(contract.steps(), contract.assets());
  for_each_group(contract, [&](std::size_t first, std::size_t last) {
    // A hit at maturity leaves no time to turn back, and the terminal tilts cover the other case.
    if (first + 1 == contract.steps()) return;
    last = std::min(last, contract.steps() - 2);
    const Mode after = mode_from_barrier(contract, last, log_strike);
    const std::size_t row = add_parameter(mixture, after);
    for (const Mode& mode : find_modes(ExponentialSum::at_step(
             contract, last, std::log(terms.barrier), terms.barrier_side(), Shape::digital))) {
      add_passages(contract, mode, first, last, after.log_bound, row, mixture);
    }
  });
  return mixture;
}

}  // namespace

Mixture lookback_tilts(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  const double log_strike = std::log(terms.strikes[strike]);
  Mixture mixture(contract.steps(), contract.assets());
  for_each_group(contract, [&](std::size_t first, std::size_t last) {
    for (const Mode& mode :
         find_modes(ExponentialSum::at_step(contract, last, log_strike, terms.kind))) {
      add_passages(contract, mode, first, last, 0.0, Mixture::kUntilted, mixture);
    }
  });
  mixture.blend(terminal_tilts(contract, log_strike), 0.3);
  if (terms.kind == Kind::call)
    mixture.blend(share_measures(contract.log_forwards), kDefensiveShare);
  if (contract.grid.includes_zero &&
      sign_of(terms.kind) * (contract.spot_basket - terms.strikes[strike]) > 0.0) {
    mixture.blend(Mixture::untilted(contract.steps(), contract.assets()), 0.5);
  }
  return mixture;
}

double likeliest_log_strike(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  const double level = terms.strikes[strike];
  const bool must_pass =
      terms.knocks_in() && terms.barrier_side() == terms.kind && !contract.starts_knocked();
  return std::log(must_pass && sign_of(terms.kind) * (terms.barrier - level) > 0.0 ? terms.barrier
                                                                                   : level);
}

Mixture barrier_tilts(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  const double log_strike = std::log(terms.strikes[strike]);
  Mixture mixture = terminal_tilts(contract, likeliest_log_strike(contract, strike));
  if (!terms.knocks_in() || contract.starts_knocked()) return mixture;
  mixture.blend(tilts_through_barrier(contract, log_strike),
                terms.barrier_side() == terms.kind ? 0.4 : 0.9);
  return mixture;
}

}  // namespace fartail::detail
