#include "pricing/stencil.hpp"

#include "payoffs/event_tilts.hpp"
#include "payoffs/ties.hpp"

namespace fartail::detail {
namespace {

// A step is this share of the distance over which the price changes much. That is taken to be at
// most half the spot, and a fifth of sigma.
constexpr double kStepShare = 0.1;
constexpr double kLeastSpotElasticity = 2.0;
constexpr double kLeastSigmaElasticity = 5.0;
// Three steps stay short of a kink, and a basket this close to one lies on it.
constexpr double kShareOfKinkDistance = 0.3;
constexpr double kOnKink = 1e-7;
// A change of sigma moves an asset in proportion to its normal, which counts up to this far from
// the dominating point.
constexpr double kNormalReach = 3.0;

constexpr Difference::Weights kCurvature{-1.0 / 12, 16.0 / 12, -30.0 / 12, 16.0 / 12, -1.0 / 12};
constexpr Difference::Weights kNextCurvatureGap{0.0,       -1.0 / 12, 4.0 / 12,
                                                -6.0 / 12, 4.0 / 12,  -1.0 / 12};
// The price turns ever faster towards the largest sigma that a model allows. So that must lie this
// many steps away, which are halved at most so often.
constexpr double kStepsToLargestSigma = 8.0;
constexpr int kMostSigmaHalvings = 6;

/// By asset, the first step's tilt: about how fast the log price changes with the log spot far
/// from the money.
Vector elasticities(const Trade& trade, std::size_t strike) {
  const Underlying& on = trade.underlying;
  const auto events =
      trade.claim->known_value(on, strike) ? std::vector<Event>() : trade.claim->events(on, strike);
  const Matrix tilt =
      events.empty() ? Matrix(1, on.assets()) : event_tilts(on, events).leading_tilt();
  return {tilt.row(0), tilt.row(1)};
}

/// The least share by which the risky spots must move to reach it.
double distance_to_kink(const Trade& trade, std::size_t strike) {
  const Underlying& on = trade.underlying;
  return on.is_seen_today() ? trade.claim->distance_to_kink(on, strike) : kInfinity;
}

/// The typical date. A claim that is settled today takes any short step.
double typical_date(const Underlying& on) {
  return on.steps() == 0 ? 1e-6 : 0.5 * on.law->grid.times.back();
}

Vector longest_steps(const Trade& trade, const Vector& elasticity) {
  const Underlying& on = trade.underlying;
  Vector steps;
  for (std::size_t i = 0; i < on.assets(); ++i) {
    const double deviation =
        std::sqrt(on.law->process->marginal(i, typical_date(on), 0.0).curvature);
    steps.push_back(kStepShare /
                    std::max({1.0 / deviation, std::abs(elasticity[i]), kLeastSpotElasticity}));
  }
  return steps;
}

double short_of(double to_kink, double step) {
  return to_kink < kOnKink ? step : std::min(step, kShareOfKinkDistance * to_kink);
}

Trade with_spot_times(const PricingInput& input, std::size_t asset, double factor) {
  Market market = input.market();
  Vector spots = market.spot.vector();
  spots[asset] += (factor - 1.0) * input.trade.underlying.risky_spots[asset];
  market.spot = spots;
  return PricingInput(input.model, input.trade.claim, market).trade;
}

Trade with_sigma_times(const PricingInput& input, std::size_t asset, double factor) {
  const double change = (factor - 1.0) * input.model->parameter("sigma")[asset];
  return trade_of(*input.model->moved("sigma", asset, change).process, input.trade.claim,
                  input.trade.underlying.forwards);
}

bool allows_sigma_times(const PricingInput& input, std::size_t asset, double factor) try {
  return with_sigma_times(input, asset, factor).claim != nullptr;
} catch (const InvalidArgument&) {
  return false;
}

}  // namespace

Vector spot_steps(const Trade& trade, std::size_t strike) {
  const Vector longest = longest_steps(trade, elasticities(trade, strike));
  Vector steps = distances_to_tie(trade, strike);
  for (std::size_t i = 0; i < steps.size(); ++i)
    steps[i] = short_of(steps[i], short_of(distance_to_kink(trade, strike), longest[i]));
  return steps;
}

bool is_on_kink(const Trade& trade, std::size_t strike) {
  return distance_to_kink(trade, strike) < kOnKink;
}

std::vector<bool> tied_assets(const Trade& trade, std::size_t strike) {
  std::vector<bool> tied;
  for (const double distance : distances_to_tie(trade, strike)) tied.push_back(distance < kOnKink);
  return tied;
}

Stencil::Stencil(const PricingInput& input, std::size_t strike, std::size_t refinement,
                 bool spans_kink)
    : Neighbourhood{{input.trade}} {
  const Underlying& on = input.trade.underlying;
  const auto add_trades = [&](const auto& moved, std::size_t asset, double step, int first,
                              int last) {
    Difference::Places indices{};
    for (int k = first; k <= last; ++k) {
      if (k == 0) continue;
      indices[k - first] = trades.size();
      moved_assets.push_back(asset);
      trades.push_back(moved(input, asset, 1.0 + k * step));
    }
    return indices;
  };
  const double horizon = typical_date(on);
  const double to_kink = spans_kink ? kInfinity : distance_to_kink(input.trade, strike);
  const Vector to_tie = distances_to_tie(input.trade, strike);
  const Vector elasticity = elasticities(input.trade, strike);
  const Vector sigmas = input.model->parameter("sigma");
  const Vector longest = longest_steps(input.trade, elasticity);
  for (std::size_t i = 0; i < on.assets(); ++i) {
    double step = short_of(
        to_kink, std::ldexp(short_of(to_tie[i], longest[i]), -2 * static_cast<int>(refinement)));
    log_shortenings.gamma.push_back(
        log_shortenings.delta.emplace_back(std::log(step / longest[i])));
    const auto spots = add_trades(with_spot_times, i, step, -2, 3);
    const double log_move = log_moves.emplace_back(std::log(step * on.risky_spots[i]));
    differences.delta.push_back({spots, kSlopeWeights, {kSlopeGap}, -log_move});
    differences.gamma.push_back(
        {spots, kCurvature, {kCurvatureGap, kNextCurvatureGap}, -2.0 * log_move});
    if (sigmas.empty()) continue;
    step =
        kStepShare / std::max(kLeastSigmaElasticity, square(elasticity[i] * sigmas[i]) * horizon);
    const double deviation = sigmas[i] * std::sqrt(2.0 * horizon);
    const double reach = deviation * (kNormalReach + std::abs(elasticity[i]) * deviation);
    const double share = short_of(to_tie[i], step * reach) / (step * reach);
    log_shortenings.vega.push_back(std::log(share));
    step *= share;
    const auto has_room = [&] {
      return allows_sigma_times(input, i, 1.0 + kStepsToLargestSigma * step);
    };
    for (int halving = 0; halving < kMostSigmaHalvings && !has_room(); ++halving) step *= 0.5;
    const bool is_central = has_room();
    differences.vega.push_back(
        {add_trades(with_sigma_times, i, step, is_central ? -2 : -4, is_central ? 2 : 0),
         is_central ? kSlopeWeights : kEndSlope,
         {is_central ? kSlopeGap : kEndSlopeGap},
         -std::log(step * sigmas[i])});
  }
}

}  // namespace fartail::detail
