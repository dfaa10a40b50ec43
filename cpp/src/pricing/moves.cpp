#include "pricing/moves.hpp"

#include "payoffs/early_exercise.hpp"
#include "payoffs/ties.hpp"
#include "pricing/stencil.hpp"

namespace fartail::detail {
namespace {

// The first step is this share of the distance over which a price changes much.
constexpr double kMoveShare = 0.05;
// A step in time is at most this share of the time to the first date, so that two stay short of it.
constexpr double kShareOfFirstDate = 0.2;
// A parameter near 0 is taken to act over this share of its usual size.
constexpr double kLeastShareOfStart = 0.25;
// That distance for a correlation.
constexpr double kCorrelationSpan = 0.5;
// A price turns ever faster towards the edge of a model's range, which must lie this many steps
// off.
constexpr double kStepsToEdge = 4.0;
// A tie lies further off, since both assets may move towards it.
constexpr double kStepsToTie = 6.0;
// A change must lie as far off as the edge if it opens or closes this share of the times of early
// exercise.
constexpr double kTellingExerciseShare = 0.1;
// Each date of exercise begins to pay within about a point of the rate, however short the life.
// Under continuous exercise those turns blur together, and prices are too dear for so short a step.
constexpr double kLongestDatedRateStep = 0.004;

// The corners of two squares, one twice as wide: ++, +-, -+, -- of each.
constexpr Difference::Weights kCrossWeights{1.0 / 3,   -1.0 / 3, -1.0 / 3, 1.0 / 3,
                                            -1.0 / 48, 1.0 / 48, 1.0 / 48, -1.0 / 48};
constexpr Difference::Weights kCrossGap{1.0 / 12,  -1.0 / 12, -1.0 / 12, 1.0 / 12,
                                        -1.0 / 48, 1.0 / 48,  1.0 / 48,  -1.0 / 48};

using MovedTrade = std::function<Trade(double change)>;

/// The share of its life, or of its dates, in which exercise may pay.
double live_share(const Trade& trade, std::size_t strike) {
  const EarlyExercise& terms = *trade.claim->early_exercise();
  const ExerciseRights rights(terms, trade.underlying, trade.claim->strikes[strike]);
  if (!terms.is_continuous) return 1.0 * rights.windows.size() / trade.underlying.steps();
  double open = 0.0;
  for (const ExerciseRights::Window& window : rights.windows)
    open += window.end.time - window.start;
  return open / trade.claim->maturity;
}

/// The price has a kink where early exercise begins to pay, as at a rate of 0, even if it pays
/// before an ex-date on both sides.
bool has_room(const MovedTrade& moved, const Trade& own, std::size_t strike, double change) try {
  const Trade other = moved(change);
  const auto is_never_early = [strike](const Trade& trade) {
    return Valuation(trade, strike).gated.has_value();
  };
  if (own.claim->early_exercise() == nullptr) return true;
  return is_never_early(other) == is_never_early(own) &&
         std::abs(live_share(other, strike) - live_share(own, strike)) < kTellingExerciseShare;
} catch (const InvalidArgument&) {
  return false;
}

/// From both sides if there is room, or else from one.
std::shared_ptr<const Move> slope_move(const MovedTrade& moved, std::size_t strike, double span,
                                       double step) {
  const Trade own = moved(0.0);
  const bool has_below = has_room(moved, own, strike, -kStepsToEdge * step);
  const bool has_above = has_room(moved, own, strike, kStepsToEdge * step);
  if (!has_below && !has_above) return nullptr;
  const bool is_central = has_below && has_above;
  const double sign = has_below ? 1.0 : -1.0;
  const auto move = std::make_shared<Move>(Move{{{own}}});
  move->log_usual = -std::log(span);
  move->is_slope = true;
  Difference& slope = move->difference = {{},
                                          is_central ? kSlopeWeights : kEndSlope,
                                          {is_central ? kSlopeGap : kEndSlopeGap},
                                          -std::log(step)};
  for (int point = 0; point < 5; ++point) {
    slope.weights[point] *= sign;
    const int steps = point - (is_central ? 2 : 4);
    if (steps == 0) continue;
    slope.trades[point] = move->trades.size();
    move->trades.push_back(moved(sign * steps * step));
  }
  return move;
}

/// The time to the first fixing, ex-date or pillar, or else to the maturity.
double first_date(const Trade& trade) {
  const Underlying& on = trade.underlying;
  double first = on.steps() > 0 ? on.law->grid.times.front() : trade.claim->maturity;
  for (const std::size_t i : on.held) {
    for (const Vector& dates : {on.forwards->ex_dates(i, first), on.forwards->pillars(i, first)})
      first = std::min(first, dates.empty() ? first : dates.front());
  }
  return first;
}

/// The change of the rate that moves a forward by a deviation, or a discount by a factor e.
double rate_span(const Trade& trade) {
  const Underlying& on = trade.underlying;
  double deviation = 1.0;
  for (const std::size_t i : on.held)
    deviation = std::min(
        deviation, std::sqrt(on.law->process->marginal(i, trade.claim->maturity, 0.0).curvature));
  return deviation / trade.claim->maturity;
}

double rate_step(const Trade& trade) {
  const EarlyExercise* terms = trade.claim->early_exercise();
  const bool has_dates = terms != nullptr && !terms->is_continuous;
  return std::min(kMoveShare * rate_span(trade), has_dates ? kLongestDatedRateStep : kInfinity);
}

/// The share of its usual span over which an asset's law may change before it passes a twin.
double share_before_tie(const Trade& trade, std::size_t strike, std::size_t asset) {
  if (tied_assets(trade, strike)[asset]) return 1.0;
  const Taylor x = trade.underlying.law->process->marginal(asset, trade.claim->maturity, 0.0);
  return std::min(1.0, distances_to_tie(trade, strike)[asset] / std::sqrt(x.curvature));
}

/// Shortens a step in time or the rate that would carry the forwards past a tie.
double short_of_tie(const MovedTrade& moved, std::size_t strike, double step) try {
  const Trade own = moved(0.0);
  const Vector distances = distances_to_tie(own, strike);
  const std::vector<bool> tied = tied_assets(own, strike);
  double share = 1.0;
  // One step alone may land as far beyond the tie.
  for (const double steps : {1.0, 2.0}) {
    const Vector others = distances_to_tie(moved(steps * step), strike);
    for (std::size_t i = 0; i < distances.size(); ++i) {
      if (tied[i] || std::isinf(distances[i] + others[i])) continue;
      share =
          std::min(share, steps * distances[i] / std::abs(others[i] - distances[i]) / kStepsToTie);
    }
  }
  return share * step;
} catch (const InvalidArgument&) {
  return step;
}

Trade in_market(const PricingInput& input, const Market& market, double elapsed = 0.0) {
  const Process& process = *input.model->process;
  return trade_of(*process.coupled(), input.trade.claim,
                  std::make_shared<Forwards>(market, process.assets(), elapsed));
}

std::shared_ptr<const Move> cross_move(const PricingInput& input, std::size_t strike,
                                       std::size_t entry, double shrink) {
  const auto [i, j] = pair_at(entry);
  const Vector& risky = input.trade.underlying.risky_spots;
  const Vector shares = spot_steps(input.trade, strike);
  const double first_step = shrink * shares[i] * risky[i];
  const double second_step = shrink * shares[j] * risky[j];
  Market market = input.market();
  const auto move = std::make_shared<Move>(Move{{{in_market(input, market)}}});
  move->difference = {
      {}, kCrossWeights, {kCrossGap}, -std::log(first_step) - std::log(second_step)};
  move->log_usual = move->difference.log_factor + 2.0 * std::log(kMoveShare * shrink);
  for (std::size_t corner = 0; corner < 8; ++corner) {
    const double width = corner < 4 ? 1.0 : 2.0;
    Vector spots = input.market().spot.vector();
    spots[i] += (corner % 4 < 2 ? width : -width) * first_step;
    spots[j] += (corner % 2 == 0 ? width : -width) * second_step;
    market.spot = spots;
    move->difference.trades[corner] = move->trades.size();
    move->trades.push_back(in_market(input, market));
  }
  return move;
}

}  // namespace

std::size_t Variable::entries(const ModelInstance& model) const {
  const std::size_t d = model.process->assets();
  if (is_pair()) return d * (d + 1) / 2;
  return of == Of::parameter && model.description(name).is_per_asset ? d : 1;
}

std::pair<std::size_t, std::size_t> pair_at(std::size_t entry) {
  std::size_t row = 0;
  while (entry > row) entry -= ++row;
  return {row, entry};
}

std::shared_ptr<const Move> move_in(const Variable& variable, std::size_t entry,
                                    const PricingInput& input, std::size_t strike,
                                    std::size_t refinement) {
  const double shrink = std::ldexp(1.0, -2 * static_cast<int>(refinement));
  const Trade& own = input.trade;
  const auto over = [shrink, strike](double span, const MovedTrade& moved) {
    return slope_move(moved, strike, span, shrink * kMoveShare * span);
  };
  const auto of_forwards = [shrink, strike](double span, double step, const MovedTrade& moved) {
    return slope_move(moved, strike, span, shrink * short_of_tie(moved, strike, step));
  };
  const auto in_model = [&own](const ModelInstance& model) {
    return trade_of(*model.process->coupled(), own.claim, own.underlying.forwards);
  };
  switch (variable.of) {
    case Variable::Of::time:
      return of_forwards(
          own.claim->maturity,
          std::min(kMoveShare * own.claim->maturity, kShareOfFirstDate * first_date(own)),
          [&](double years) { return in_market(input, input.market(), years); });
    case Variable::Of::rate:
      return of_forwards(rate_span(own), rate_step(own), [&](double change) {
        Market market = input.market();
        market.rate += change;
        return in_market(input, market);
      });
    case Variable::Of::two_spots:
      return cross_move(input, strike, entry, shrink);
    case Variable::Of::correlation: {
      const auto pair = pair_at(entry);
      const double share = std::max(share_before_tie(own, strike, pair.first),
                                    share_before_tie(own, strike, pair.second));
      return over(kCorrelationSpan * square(share), [&](double change) {
        return in_model(input.model->moved_correlation(pair.first, pair.second, change));
      });
    }
    case Variable::Of::parameter:
      break;
  }
  const double usual = std::abs(input.model->description(variable.name).starts.front());
  const double size = std::abs(input.model->parameter(variable.name)[entry]);
  const double share =
      variable.entries(*input.model) > 1 ? share_before_tie(own, strike, entry) : 1.0;
  return over(share * std::max(size, kLeastShareOfStart * usual), [&](double change) {
    return in_model(input.model->moved(variable.name, entry, change));
  });
}

}  // namespace fartail::detail
