// exp(z y - t cumulant(z)) is a martingale, so Chernoff's bounds hold at stopping times too.
#include "routes/stopped_put.hpp"

namespace fartail::detail {
namespace {

// The drift is read off the phase of this wave, in radians a deviation: one that only a sharp peak
// has.
constexpr double kPeakWave = 1e3;
// Steps shorten fourfold at a time towards today, where the spot may lie next to the boundary: down
// to this share of the horizon, and of the time in which the carry outruns the noise, but no
// further than the last number.
constexpr double kFirstWindowShare = 1.0 / 256;
constexpr double kFirstCarryShare = 1.0 / 16;
constexpr double kLeastWindowShare = 1e-7;
// They do so towards the end too, where the boundary moves fastest. A strike d deviations away is
// reached in the last 1 / d^2 of the time.
constexpr double kLastWindowShare = 1.0 / 16;
constexpr double kLeastLastShare = 1.0 / 1024;
// Tilts lie on two geometric ladders: outwards from a tenth over the deviation, and towards the
// edge of the domain.
constexpr int kStoppingRungs = 24;
constexpr double kFirstStoppingTilt = 0.1;
constexpr double kStoppingTiltRatio = 1.5;
// A damping may magnify rounding by the exponential of this, if that shortens the grid.
constexpr double kLogDampingSlack = 4.0;
// The spot lies at least this share of the range inside it.
constexpr double kSpotMargin = 0.1;
// Paths may leave at either end, and come back at the other.
constexpr double kEndErrors = 4.0;

/// The log of the largest (1 - exp(x)) exp(-z x), for z <= 0.
double log_damped_peak(double z) {
  return z < 0.0 ? z * std::log1p(-1.0 / z) - std::log1p(-z) : 0.0;
}

}  // namespace

StoppedPut::StoppedPut(const ExerciseRights& of)
    : rights(of),
      process_(*of.on.law->steps()),
      direction_(process_.along_asset(0)),
      horizon_(of.windows.back().end.time) {
  const Taylor moments = process_.cumulant(direction_, 0.0);
  deviation = std::sqrt(horizon_ * moments.curvature);
  const double carry = moments.slope + rights.on.forwards->log_growth(0, horizon_) / horizon_;
  const double first = std::clamp(kFirstCarryShare * square(deviation / (carry * horizon_)),
                                  kLeastWindowShare, kFirstWindowShare);
  const PutDate expiry = as_put(rights.windows.back().end);
  const double depth = std::max(expiry.log_paid - expiry.log_received, 0.0) / deviation;
  const double last = std::clamp(1.0 / square(depth), kLeastLastShare, kLastWindowShare);
  grading_ = {1.0 / 2, 1.0 / 4};
  while (grading_.back() > first) grading_.push_back(grading_.back() / 4);
  std::reverse(grading_.begin(), grading_.end());
  grading_.push_back(3.0 / 4);
  while (1.0 - grading_.back() > last) grading_.push_back((3.0 + grading_.back()) / 4);

  // A Brownian part drifts with the tilt. The bounds are the same whatever the velocity.
  Rung best{0.0, 0.0, kInfinity};
  const std::vector<PutDate> still = knots();
  const bool is_two_sided =
      std::any_of(still.begin(), still.end(), [](const PutDate& it) { return it.paid_sign < 0.0; });
  for (const Rung& rung : ladder(-1.0, still)) {
    if (!is_two_sided && rung.log_bound < best.log_bound) best = rung;
  }
  const double wave = kPeakWave / deviation;
  velocity_ = cumulant({best.z, wave}).imag() / wave;

  const std::vector<PutDate> moving = knots();
  for (const PutDate& date : moving) {
    log_most_ = std::max(log_most_, date.log_received);
    if (date.paid_sign < 0.0) log_growing_ = std::max(log_growing_, date.log_paid);
  }
  falls_ = ladder(-1.0, moving);
  rises_ = ladder(1.0, {});
  falls_.insert(falls_.begin(), {0.0, 0.0, log_most_});
  log_bound_ = std::min(log_most_, best.log_bound);
}

std::vector<PutDate> StoppedPut::knots() const {
  std::vector<PutDate> found = dates(0);
  for (const ExerciseRights::Window& window : rights.windows) {
    const ExerciseDate start = rights.at(window.start);
    if (window.is_open() && (rights.kind == Kind::call || start.net_strike > 0.0))
      found.push_back(as_put(start));
  }
  return found;
}

PutDate StoppedPut::as_put(const ExerciseDate& date) const {
  const double log_strike = std::log(std::abs(date.net_strike)) + date.log_discount;
  const double shift = velocity_ * date.time;
  if (rights.kind == Kind::put) return {date.time, log_strike, date.log_asset + shift, 1.0};
  return {date.time, date.log_asset, log_strike + shift, date.net_strike > 0.0 ? 1.0 : -1.0};
}

std::vector<PutDate> StoppedPut::dates(std::size_t level) const {
  std::vector<PutDate> found;
  const auto add = [&](const ExerciseDate& date) {
    if (rights.kind == Kind::call || date.net_strike > 0.0) found.push_back(as_put(date));
  };
  const std::size_t parts = std::size_t{1} << level;
  for (const ExerciseRights::Window& window : rights.windows) {
    double from = window.start;
    const auto fill_to = [&](double to) {
      for (std::size_t j = 1; j < parts; ++j) add(rights.at(from + (to - from) * j / parts));
      from = to;
    };
    for (const double share : grading_) {
      const double time = share * horizon_;
      if (time <= from + kExDateSlack || time >= window.end.time - kExDateSlack) continue;
      fill_to(time);
      add(rights.at(time));
    }
    if (window.is_open()) fill_to(window.end.time);
    add(window.end);
  }
  return found;
}

std::vector<StoppedPut::Rung> StoppedPut::ladder(double side,
                                                 const std::vector<PutDate>& ends) const {
  const Interval of_asset = process_.domain(direction_);
  const Interval domain = rights.kind == Kind::put ? of_asset : of_asset.standardised(1.0, -1.0);
  const double edge = side < 0.0 ? -domain.low : domain.high;
  std::vector<Rung> rungs;
  const auto add = [&](double z) {
    const double rate = cumulant(z).real();
    if (!std::isfinite(rate)) return;
    double peak = -kInfinity;
    for (const PutDate& date : ends) {
      peak = std::max(
          peak, date.log_received + z * (date.log_paid - date.log_received) + date.time * rate);
    }
    const auto is_lower = [](const Rung& rung, double at) { return rung.z < at; };
    rungs.insert(std::lower_bound(rungs.begin(), rungs.end(), z, is_lower),
                 {z, horizon_ * rate, peak + log_damped_peak(z)});
  };
  double outwards = kFirstStoppingTilt / deviation;
  double left = 1.0;
  for (int k = 0; k < kStoppingRungs; ++k, outwards *= kStoppingTiltRatio) {
    left /= kStoppingTiltRatio;
    for (const double size : {outwards, edge * (1.0 - left)}) {
      if (size < edge) add(side * size);
    }
  }
  // Far out the bound has a narrow minimum, so the rungs beside the best are halved until it is
  // flat.
  const auto is_tighter = [](const Rung& a, const Rung& b) { return a.log_bound < b.log_bound; };
  for (int k = 0; k < kStoppingRungs && !ends.empty() && rungs.size() > 2; ++k) {
    const auto best = std::min_element(rungs.begin() + 1, rungs.end() - 1, is_tighter);
    const Rung& worse = std::max(best[-1], best[1], is_tighter);
    if (worse.log_bound < best->log_bound + 1.0) break;
    add(0.5 * (best->z + worse.z));
  }
  return rungs;
}

StoppingLayout StoppedPut::layout(double log_target) const {
  // How far y goes beyond the tilt `from`, but for paths that bring exp(log_stake) times a
  // negligible chance.
  const auto distance = [&](const std::vector<Rung>& rungs, double from, double log_stake) {
    double least = kInfinity;
    for (const Rung& rung : rungs) {
      const double rate = rung.z < 0.0 ? from - rung.z : rung.z - from;
      if (rung.z != 0.0 && rate > 0.0)
        least = std::min(least, (std::max(rung.cumulant, 0.0) + log_stake - log_target) / rate);
    }
    return least;
  };
  const auto made = [&](double damping, double down, double up, double log_unit) {
    const double margin = kSpotMargin * (down + up);
    return StoppingLayout{damping,
                          {-std::max(down, margin), std::max(up, margin)},
                          log_unit,
                          log_target + std::log(kEndErrors)};
  };
  // A call whose escrow exceeds its strike pays on both sides, so no damping suits it.
  if (log_growing_ > -kInfinity) {
    const double up =
        std::max(distance(rises_, 0.0, log_most_), distance(rises_, 1.0, log_growing_));
    const double log_unit = log_add(log_most_, log_growing_ + up);
    return made(0.0, distance(falls_, 0.0, log_unit), up, log_unit);
  }
  const double down = distance(falls_, 0.0, log_most_);
  // A path that leaves at the top loses what the put is worth there.
  double least_up = kInfinity;
  for (const Rung& rung : falls_) {
    least_up = std::min(least_up,
                        distance(rises_, rung.z, rung.log_bound + std::max(-rung.cumulant, 0.0)));
  }
  StoppingLayout best = made(0.0, kInfinity, kInfinity, 0.0);
  for (const Rung& damping : falls_) {
    if (damping.log_bound > log_bound_ + kLogDampingSlack) continue;
    // What comes back at the bottom is damped, and what comes back at the top is magnified.
    const double up = std::max(least_up, distance(rises_, damping.z, log_most_ + damping.z * down));
    double period = damping.z == 0.0 ? 0.0 : kInfinity;
    for (const Rung& rung : falls_) {
      if (rung.z < damping.z)
        period = std::min(period, (rung.log_bound - log_target) / (damping.z - rung.z));
    }
    const StoppingLayout next =
        made(damping.z, down, std::max(up, period - down), damping.log_bound);
    if (next.range.width < best.range.width) best = next;
  }
  return best;
}

}  // namespace fartail::detail
