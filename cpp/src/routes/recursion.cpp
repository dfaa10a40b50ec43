// One asset with independent steps: backward induction by convolution (Lord, Fang, Bervoets and
// Oosterlee 2008).
#include "routes/grid_refinement.hpp"
#include "routes/route.hpp"
#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// Less damping than the optimum needs a narrower grid. It may cost this much, in logs, of the price
// against the largest value on the grid.
constexpr double kAllowedLoss = 3.0;
// A new damping needs a new transform, so it changes only once it is this far off across the grid.
constexpr double kDampingDrift = 4.0;

std::vector<Bounded> times_exp(std::vector<Bounded> all, double log_factor) {
  for (Bounded& entry : all) entry = entry.times_exp(log_factor);
  return all;
}

/// The share of a mode's tilt to damp by.
double damping_share(const SignedSum& sum, const Mode& mode) {
  const auto form = sum.law->log_mgf(mode.shares);
  const double log_strike = sum.proxy_log_strike(mode.shares);
  const double least = sum.kind == Kind::call ? std::min(1.0, 1.0 / mode.u) : 0.0;
  const double ceiling = form->at(mode.u).value - mode.u * log_strike + kAllowedLoss;
  const auto slack = [&](double share) {
    const Taylor at = form->at(share * mode.u);
    return ValueAndSlope{ceiling - at.value + share * mode.u * log_strike,
                         mode.u * (log_strike - at.slope)};
  };
  if (slack(least).value >= 0.0) return least;
  return increasing_root(slack, least, 1.0, 0.5 * (least + 1.0), 1e-3);  // any share is valid
}

/// The sum over its forward is exp(dX_1 + x_1), where x_j = log(w_j + (1 - w_j) exp(dX_(j+1) +
/// x_(j+1))), x_m = 0, and w_j is the share of term j in the forwards from it on (Carverhill and
/// Clewlow 1990; backwards as in Cerny and Kyriakou 2011).
std::vector<Bounded> on_partial_sums(const SignedSum& sum, std::size_t asset, const Wanted& wanted,
                                     const Bounded& offset, const Bounded& offset_slope) {
  const TimeGrid& times = sum.law->grid;
  const std::size_t steps = times.steps();
  Vector log_remaining(steps + 1, -kInfinity);
  for (std::size_t j = steps; j-- > 0;)
    log_remaining[j] = log_add(log_remaining[j + 1], sum.log_terms(j, asset));
  const Mode mode = first_mode(sum);
  const double share = damping_share(sum, mode);
  const auto ideal = [&](std::size_t j) {
    return std::max(share * mode.tilt(j, asset), sum.kind == Kind::call ? 1.0 : -kInfinity);
  };
  const auto run = [&](ValueGrid& grid) {
    double damping = ideal(0);
    grid.start();
    for (std::size_t j = 0; j < steps; ++j) {
      grid.expect(times.lengths[j]);
      if (j + 1 == steps) break;
      if (std::abs(ideal(j + 1) - damping) * grid.length() > kDampingDrift) damping = ideal(j + 1);
      grid.add_to_average(sum.log_terms(j, asset) - log_remaining[j],
                          log_remaining[j + 1] - log_remaining[j], damping);
    }
    return grid.at_zero();
  };
  const LevyProcess& process = *sum.law->steps();
  const double log_strike = sum.log_strike - log_remaining[0];
  const ValueGrid::Setup setup{
      process, process.along_asset(asset), sum.kind, log_strike, ideal(0), log_strike};
  const auto [least, most] = std::minmax({ideal(0), ideal(steps - 1)});
  return refine({setup, times, mode.log_bound, {least, most}, run}, wanted, offset, offset_slope);
}

std::vector<Bounded> of_sum(const SignedSum& sum, std::size_t asset, const Wanted& wanted) {
  const auto through = [&](Kind side) {
    const Bounded forward{sum.log_forward() - sum.log_strike, sign_of(sum.kind), kEpsilon};
    const bool is_own = side == sum.kind;
    return times_exp(
        on_partial_sums(sum.as(side), asset, wanted, is_own ? Bounded{} : sum.parity_offset(),
                        is_own ? Bounded{} : forward),
        sum.log_strike);
  };
  std::vector<Bounded> first = through(sum.cheaper_side());
  // A call's grid can be hopelessly wide in a heavy tail, where the put is still easy.
  if (first[0].rel_error() <= wanted.tolerance || sum.cheaper_side() == Kind::put) return first;
  const std::vector<Bounded> second = through(Kind::put);
  return second[0].rel_error() < first[0].rel_error() ? second : first;
}

/// On y = log(S / spot).
std::vector<Bounded> of_induction(const Underlying& on, const Induction& induction,
                                  const Wanted& wanted) {
  const LevyProcess& process = *on.law->steps();
  Direction direction = process.along_asset(on.held.front());
  direction.drift += on.carries[on.held.front()];
  const SignedSum& sum = induction.likeliest;
  const Mode mode = first_mode(sum);
  const double damping = damping_share(sum, mode) * mode.u;
  const double log_strike = std::log(induction.strike);
  const ValueGrid::Setup setup{process,  direction,
                               sum.kind, log_strike - std::log(on.basket_today),
                               damping,  std::log(induction.anchor / on.basket_today)};
  const Recursion recursion{setup,
                            on.law->grid,
                            mode.log_bound + sum.log_strike - log_strike,
                            {damping, damping},
                            induction.run,
                            true,
                            induction.ends_at_spot};
  return times_exp(refine(recursion, wanted, induction.earned), log_strike);
}

bool has_recursion(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  if (on.law->steps() == nullptr || on.held.size() > 1 || !on.signs.empty()) return false;
  const SignedSum* sum = valuation.sum();
  return (sum != nullptr && sum->row_share == 0.0 && sum->shape == Shape::vanilla) ||
         valuation.trade.claim->step_back(on, valuation.strike);
}

std::vector<Bounded> by_recursion(const Valuation& valuation, Wanted wanted) {
  wanted.tolerance = std::min(wanted.tolerance, kLoosestGridTolerance);
  const auto induction = valuation.trade.claim->step_back(valuation.on, valuation.strike);
  std::vector<Bounded> found = induction
                                   ? of_induction(valuation.on, *induction, wanted)
                                   : of_sum(*valuation.sum(), valuation.on.held.front(), wanted);
  if (!wanted.spot_derivatives) return found;
  found = with_moving_strike(valuation, std::move(found));
  // What is earned is the spot's distance from the claim's own strike, which does not move with it.
  if (induction && induction->earned.value != 0.0) {
    const double strike = valuation.trade.claim->strikes[valuation.strike];
    found[1] =
        found[1] + Bounded::from_log(std::log(strike)).times(sign_of(induction->likeliest.kind));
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
                                  with_derivatives};

}  // namespace fartail::detail
