#include "claims/barrier_option.hpp"

#include "claims/sum_of_claims.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// The share of a knock-in's paths that head for the barrier first: some if it lies on the way to
// the strike, and nearly all if they must turn back.
constexpr double kOnTheWayShare = 0.4;
constexpr double kTurnBackShare = 0.9;
// The log level of a path that is knocked out: never in the money, and finite in any arithmetic.
constexpr double kDeadLevel = 1e300;

/// A look on the last date is left to the payoff, which can place its strike beside the barrier.
ByStage<ValueGrid::Region> paying_regions(Kind side, bool knocks_in, bool looks_last,
                                          bool looks_once) {
  using Region = ValueGrid::Region;
  if (!looks_last) return {Region::nowhere, Region::everywhere};
  if (knocks_in) return {ValueGrid::on_side(side), Region::everywhere};
  const Region clear = ValueGrid::on_side(opposite(side));
  if (looks_once) return {clear, Region::nowhere};
  return {Region::nowhere, clear};
}

}  // namespace

// Cash is a digital on the side where the last look keeps it alive, or would knock it in.
BarrierOption::BarrierOption(const Values& strike, double expiry, Kind side,
                             const Fixings& schedule, const Values& amounts, const Terms& terms)
    : BasketOption(terms.cash > 0.0 ? Values(terms.barrier.level) : strike, expiry, side, schedule,
                   amounts),
      barrier_(terms.barrier),
      knocks_in_(terms.knocks_in),
      cash_(terms.cash) {
  if (terms.fence) fence_ = {*terms.fence, opposite(barrier_.side)};
  if (terms.rival) rival_ = {*terms.rival, opposite(barrier_.side)};
  if (cash_ > 0.0) kind = knocks_in_ ? barrier_.side : opposite(barrier_.side);
  const bool is_capped = barrier_.side == Kind::call ? !knocks_in_ : fence_.has_value();
  is_unbounded = is_unbounded && cash_ == 0.0 && !is_capped;
  has_knock_level = true;
}

Vector BarrierOption::dates() const {
  Vector times = fixings;
  if (cash_ == 0.0 && times.back() < maturity * (1.0 - kSameTime)) times.push_back(maturity);
  return times;
}

bool BarrierOption::is_sure_hit(const Underlying& on, const KnockLevel& barrier) const {
  for (std::size_t j = 0; j < watched(on) && !on.floors.empty(); ++j) {
    if (barrier.side == Kind::call && on.floor(j) >= barrier.level) return true;
  }
  return on.is_seen_today() && barrier.is_hit_by(on.basket_today);
}

bool BarrierOption::can_be_hit(const Underlying& on, const KnockLevel& barrier) const {
  for (std::size_t j = 0; j < watched(on); ++j) {
    if (on.floor(j) < barrier.level) return true;
  }
  return false;
}

std::optional<KnockLevel> BarrierOption::fence_on(const Underlying& on) const {
  if (!fence_ || (knocks_in_ && is_sure_hit(on, barrier_))) return std::nullopt;
  return can_be_hit(on, *fence_) || is_sure_hit(on, *fence_) ? fence_ : std::nullopt;
}

std::optional<double> BarrierOption::known_value(const Underlying& on, std::size_t strike) const {
  const auto kills = [&](const KnockLevel& barrier) {
    return is_sure_hit(on, barrier) || exercise_hits(on, barrier, strike);
  };
  const auto fence = fence_on(on);
  if (is_void(on) || (fence && kills(*fence)) || (!knocks_in_ && kills(barrier_))) return 0.0;
  const bool is_hit = is_sure_hit(on, barrier_);
  // If the only look is at maturity, a hit may rule the payoff out.
  const bool hit_ends_it =
      on.steps() == 1 && barrier_.side != kind && pays_past(barrier_.level, strike);
  if (knocks_in_ && !is_hit && (!can_be_hit(on, barrier_) || hit_ends_it)) return 0.0;
  if (cash_ == 0.0) {
    const bool is_under_floor = kind == Kind::put && strikes[strike] <= on.floor(on.steps() - 1);
    return is_under_floor ? std::optional(0.0) : std::nullopt;
  }
  const bool is_settled = (is_hit || !can_be_hit(on, barrier_)) && !fence_on(on);
  return is_settled ? std::optional(cash_) : std::nullopt;
}

std::optional<SignedSum> BarrierOption::at_end(const Underlying& on, std::size_t strike) const {
  if (cash_ > 0.0) return std::nullopt;
  return on.passing(strikes[strike], kind, shape).at(on.steps() - 1);
}

std::vector<Event> BarrierOption::events(const Underlying& on, std::size_t strike) const {
  std::vector<Event> ways{{at_end(on, strike)}};
  const Kind side = barrier_.side;
  if (!knocks_in_) {
    add_escapes(on, barrier_, strike, ways);
  } else if (!is_sure_hit(on, barrier_)) {
    if (side == kind && cash_ == 0.0 && !pays_past(barrier_.level, strike))
      ways[0].sum = on.passing(barrier_.level, kind, shape).at(on.steps() - 1);
    ways.push_back({on.passing(barrier_.level, side, Shape::indicator),
                    side == kind && cash_ == 0.0 ? kOnTheWayShare : kTurnBackShare,
                    {0, watched(on)},
                    at_end(on, strike)});
  }
  if (const auto fence = fence_on(on)) add_escapes(on, *fence, strike, ways);
  return ways;
}

/// A path must get clear of a barrier that its forward lies past, and stay clear until the last
/// look if it pays only past it.
void BarrierOption::add_escapes(const Underlying& on, const KnockLevel& barrier, std::size_t strike,
                                std::vector<Event>& ways) const {
  if (watched(on) == 0) return;
  const SignedSum clear = on.passing(barrier.level, opposite(barrier.side), Shape::indicator);
  const auto add = [&](std::size_t date) {
    ways.push_back({clear, ways.size() == 1 ? kTurnBackShare : 0.5, {date, date + 1}});
    if (date + 1 < on.steps()) ways.back().then = at_end(on, strike);
  };
  const auto lies_past = [&](std::size_t date) {
    return clear.at(date).cheaper_side() == clear.kind;
  };
  const std::size_t last = watched(on) - 1;
  if (lies_past(0)) add(0);
  const bool must_stay =
      cash_ > 0.0 ? lies_past(last) : barrier.side == kind && pays_past(barrier.level, strike);
  if (must_stay && !(lies_past(0) && last == 0)) add(last);
}

void BarrierOption::observe(const Underlying& on, const PathBatch& batch, Panel& observed) const {
  double* level = observed.row(0) + batch.offset;
  double* extreme = observed.row(1) + batch.offset;
  const auto end_unless = [&](const KnockLevel& barrier, bool must_hit) {
    log_extreme(on, batch, barrier.side, extreme);
    const KnockLevel in_logs{std::log(barrier.level), barrier.side};
    for (std::size_t path = 0; path < batch.paths; ++path) {
      if (in_logs.is_hit_by(extreme[path]) != must_hit) level[path] = -sign_of(kind) * kDeadLevel;
    }
  };
  on.log_basket(batch, on.steps() - 1, level);
  end_unless(barrier_, knocks_in_);
  if (const auto fence = fence_on(on)) end_unless(*fence, false);
  if (is_void(on)) std::fill_n(level, batch.paths, -sign_of(kind) * kDeadLevel);
}

void BarrierOption::pay(const Underlying& on, std::size_t strike, std::size_t n,
                        const Panel& observed, double* amount, double* log_size) const {
  if (cash_ == 0.0) return BasketOption::pay(on, strike, n, observed, amount, log_size);
  for (std::size_t i = 0; i < n; ++i)
    amount[i] = std::abs(observed.row(0)[i]) == kDeadLevel ? 0.0 : 1.0;
  std::fill_n(log_size, n, std::log(cash_));
}

std::optional<GatedSum> BarrierOption::as_sum(const Underlying& on, std::size_t strike) const {
  const std::size_t last = on.steps() - 1;
  const auto fence = fence_on(on);
  if (cash_ > 0.0 || (fence && knocks_in_) || strikes[strike] <= on.floor(last))
    return std::nullopt;
  const SignedSum sum = on.sum(std::log(strikes[strike] - on.floor(last)), kind);
  const bool is_hit = is_sure_hit(on, barrier_);
  const bool is_moot = knocks_in_ ? is_hit || exercise_hits(on, barrier_, strike)
                                  : !is_hit && !can_be_hit(on, barrier_);
  if (is_moot && !fence) return GatedSum{sum.at(last)};
  for (std::size_t j = 0; j < watched(on); ++j) {
    if (on.floor(j) >= std::min(barrier_.level, fence.value_or(barrier_).level))
      return std::nullopt;
  }
  GatedSum::Gate gate{std::log(barrier_.level) - sum.log_strike, barrier_.side, knocks_in_,
                      watched(on)};
  if (fence) gate.log_fence = std::log(fence->level) - sum.log_strike;
  return GatedSum{sum, gate};
}

// Paths become late as they knock in, or as they get clear of a knock-out's first look.
std::optional<Induction> BarrierOption::step_back(const Underlying& on, std::size_t strike) const {
  const std::size_t looks = watched(on);
  const std::size_t last = on.steps() - 1;
  const double left = strikes[strike] - on.floor(last);
  if (looks == 0 || is_sure_hit(on, barrier_) || !(left > 0.0)) return std::nullopt;
  const Vector& times = on.law->grid.times;
  const Kind side = barrier_.side;
  const bool must_return = looks == on.steps() && side != kind && pays_past(barrier_.level, strike);
  const double latest = times[must_return && looks > 1 ? looks - 2 : looks - 1];
  Induction induction{
      on.sum(std::log(left), kind, cash_ > 0.0 ? Shape::indicator : shape).at(last),
      cash_ > 0.0 ? cash_ : left,
      {},
      barrier_.level - on.floor(0),
      [this, &on](ValueGrid& grid) { watch(on, grid); },
      true,
      {{knocks_in_ ? side : opposite(side), {times[0], knocks_in_ ? latest : times[0]}}}};
  for (std::size_t j = 0; j <= last; ++j) {
    const double floor = on.floor(std::min(j, looks - 1));
    if (floor >= barrier_.level) return std::nullopt;
    if (!on.floors.empty())
      induction.anchor_moves.push_back(std::log((barrier_.level - floor) / induction.anchor));
    if (fence_) induction.fence.push_back(std::max(fence_->level - floor, 0.0));
  }
  induction.fence_side = opposite(side);
  induction.is_confined = fence_ && !knocks_in_ && looks == on.steps();
  induction.pays_anywhere = cash_ > 0.0 && knocks_in_;
  return induction;
}

void BarrierOption::watch(const Underlying& on, ValueGrid& grid) const {
  const std::size_t steps = on.steps();
  grid.start(paying_regions(barrier_.side, knocks_in_, watched(on) == steps, steps == 1));
  for (std::size_t done = 0; done < steps; ++done) {
    const std::size_t j = grid.is_backward() ? steps - 1 - done : done;
    if (!grid.is_backward()) grid.step(on.law->grid, j);
    const bool is_look = j < watched(on) && j + 1 < steps;
    if (is_look && knocks_in_) grid.knock_in(barrier_.side);
    if (is_look && !knocks_in_) grid.knock_out(barrier_.side, j == 0);
    if (j < watched(on)) grid.cut_at_fence(j);
    if (grid.is_backward()) grid.step(on.law->grid, j);
  }
}

std::string BarrierOption::caution(const Underlying& on) const {
  for (const KnockLevel& barrier : {barrier_, fence_.value_or(barrier_)}) {
    if (on.is_seen_today() || !(sign_of(barrier.side) * (on.basket_today - barrier.level) > 0.0))
      continue;
    return text("the spot ", on.basket_today, " is beyond the barrier ", barrier.level,
                ", but today is not a fixing, so that is no hit. To count it, give fixings as "
                "times that start with 0");
  }
  return {};
}

double BarrierOption::distance_to_kink(const Underlying& on, std::size_t /*strike*/) const {
  return std::min(on.distance_to(barrier_.level), on.distance_to(fence_.value_or(barrier_).level));
}

std::shared_ptr<const Claim> barrier_claim(const Values& strike, double maturity, Kind kind,
                                           const Fixings& fixings, const Values& weights,
                                           const std::vector<BarrierOption::Terms>& legs) {
  std::vector<std::shared_ptr<const Claim>> claims;
  claims.reserve(legs.size());
  for (const BarrierOption::Terms& terms : legs)
    claims.push_back(
        std::make_shared<BarrierOption>(strike, maturity, kind, fixings, weights, terms));
  return claims.size() == 1 ? claims.front() : sum_of_claims(std::move(claims));
}

}  // namespace fartail::detail
