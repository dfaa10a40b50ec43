#include "routes/rainbow_piece.hpp"

namespace fartail::detail {
namespace {

// A correlation this close to 1 or -1 differs from it by rounding.
constexpr double kTwinCorrelation = 1.0 - 4.0 * kEpsilon;
// Over less than this share of the maturity the assets move by 1e-12 of a deviation.
constexpr double kLeastClockShare = 1e-24;
// Next to a floor a break-even is steep, but only over a short way.
constexpr double kSteepestBreakEven = 1.0;
constexpr int kTangentMoves = 3;

double asset_correlation(const Covariance& covariance, std::size_t i, std::size_t j) {
  const double rho =
      covariance.correlation().empty() ? (i == j ? 1.0 : 0.0) : covariance.correlation()(i, j);
  return std::abs(rho) > kTwinCorrelation ? std::copysign(1.0, rho) : rho;
}

}  // namespace

bool is_rainbow_on_clock(const Valuation& valuation) {
  return valuation.trade.claim->as_rainbow() != nullptr && valuation.on.assets() > 1 &&
         valuation.on.steps() == 1 && valuation.on.law->given_clock() != nullptr;
}

MaturityClock::MaturityClock(const Underlying& on)
    : maturity(on.law->grid.times[0]), least(kLeastClockShare * maturity) {
  const Clock& clock = *on.law->given_clock()->clock;
  if (clock.density(maturity)) law.emplace(clock, maturity, 0.0);
}

double MaturityClock::time(double y) const {
  return law ? std::max(law->increment(y), least) : maturity;
}

RainbowPiece::RainbowPiece(const Valuation& valuation, std::size_t asset)
    : process(*valuation.on.law->given_clock()),
      decider(asset),
      kind(valuation.trade.claim->as_rainbow()->kind),
      side(-sign_of(valuation.trade.claim->as_rainbow()->extreme)),
      sigma(process.covariance.deviations()[asset]) {
  const Underlying& on = valuation.on;
  const auto start_of = [&](std::size_t i) {
    return on.log_forwards(0, i) + process.drift[i] * on.law->grid.times[0];
  };
  const double own_floor = asset_floor(on, 0, asset);
  const double numeraire = kind == Kind::call ? sigma : 0.0;
  strike_left = valuation.trade.claim->strikes[valuation.strike] - own_floor;
  start = start_of(asset);
  pace = process.theta[asset] + numeraire * sigma;
  (kind == Kind::call ? allowed.low : allowed.high) = std::log(std::max(strike_left, 0.0));
  for (std::size_t j = 0; j < on.assets(); ++j) {
    if (j == asset) continue;
    const double rho = asset_correlation(process.covariance, asset, j);
    const double deviation = process.covariance.deviations()[j];
    const double slope = rho * deviation - sigma;
    const Rival rival{j,
                      start_of(j) - start,
                      process.theta[j] - process.theta[asset] + numeraire * slope,
                      slope,
                      deviation * std::sqrt((1.0 - rho) * (1.0 + rho)),
                      own_floor - asset_floor(on, 0, j),
                      j > asset};
    (rival.own > 0.0 ? rivals : twins).push_back(rival);
    if (side < 0.0 && rival.floor_gap < 0.0)
      allowed.low = std::max(allowed.low, std::log(-rival.floor_gap));
  }
  allowed.width = allowed.high - allowed.low;
}

Interval RainbowPiece::interval(double time, double slack) const {
  const double root = std::sqrt(time);
  Interval of_z = allowed.standardised(mean(time), sigma * root);
  for (const Rival& twin : twins) {
    if (twin.floor_gap != 0.0 || of_z.empty()) continue;
    const double margin = side * (twin.lead + twin.pace * time) + slack * sigma * root;
    if (twin.slope != 0.0) {
      of_z =
          of_z.intersected(Interval{0.0, kInfinity}.standardised(margin, side * twin.slope * root));
    } else if (margin < 0.0 || (margin == 0.0 && !twin.yields)) {
      return {};
    }
  }
  return of_z;
}

double RainbowPiece::log_unit(double time) const {
  return kind == Kind::call ? mean(time) - 0.5 * square(sigma) * time : std::log(strike_left);
}

// In that unit the payoff is 1 - strike_left / exp(x) for a call, and 1 - exp(x) / strike_left for
// a put.
void RainbowPiece::log_payoffs(std::size_t n, double centre, const double* moves,
                               double* out) const {
  if (strike_left == 0.0) return static_cast<void>(std::fill_n(out, n, 0.0));
  const double sign = sign_of(kind);
  const double gap = std::log(std::abs(strike_left)) - centre;
  for (std::size_t p = 0; p < n; ++p) out[p] = sign * (gap - moves[p]);
  kernels().elementary(strike_left > 0.0 ? Elementary::log_rest : Elementary::softplus, n, out,
                       out);
}

void RainbowPiece::break_even(const Rival& rival, std::size_t n, const double* x, double* out) {
  if (rival.floor_gap == 0.0) return static_cast<void>(std::fill_n(out, n, 0.0));
  const double log_gap = std::log(std::abs(rival.floor_gap));
  for (std::size_t p = 0; p < n; ++p) out[p] = log_gap - x[p];
  kernels().elementary(rival.floor_gap > 0.0 ? Elementary::softplus : Elementary::log_rest, n, out,
                       out);
}

double RainbowPiece::own_correlation(const Rival& first, const Rival& second) const {
  const Covariance& covariance = process.covariance;
  const double a = asset_correlation(covariance, decider, first.asset);
  const double b = asset_correlation(covariance, decider, second.asset);
  const double partial = (asset_correlation(covariance, first.asset, second.asset) - a * b) /
                         std::sqrt((1.0 - a) * (1.0 + a) * (1.0 - b) * (1.0 + b));
  return std::clamp(partial, -1.0, 1.0);
}

PieceBox::PieceBox(const RainbowPiece& piece, double x, double ridge)
    : touch(x), corr(1 + piece.rivals.size(), 1 + piece.rivals.size(), 1.0) {
  Vector on_z;
  Vector on_own;
  for (const RainbowPiece::Rival& rival : piece.rivals) {
    double height[kLanes + kPadding] = {};
    RainbowPiece::break_even(rival, 1, &x, height);
    heights.push_back(height[0]);
    slopes.push_back(std::min(std::expm1(-height[0]), kSteepestBreakEven));
    const double slope = rival.slope - slopes.back() * piece.sigma;
    deviations.push_back(std::hypot(slope, rival.own));
    on_z.push_back(slope / deviations.back());
    on_own.push_back(rival.own / deviations.back());
  }
  for (std::size_t j = 0; j < on_z.size(); ++j) {
    corr(0, 1 + j) = corr(1 + j, 0) = (1.0 - ridge) * piece.side * on_z[j];
    for (std::size_t l = 0; l < j; ++l) {
      const double own =
          on_own[j] * on_own[l] * piece.own_correlation(piece.rivals[j], piece.rivals[l]);
      corr(1 + l, 1 + j) = corr(1 + j, 1 + l) = (1.0 - ridge) * (on_z[j] * on_z[l] + own);
    }
  }
}

PieceBox PieceBox::dominating(const RainbowPiece& piece, double time, double ridge) {
  const double deviation = piece.sigma * std::sqrt(time);
  const Interval of_z = piece.allowed.standardised(piece.mean(time), deviation);
  // At the end of the interval a break-even may be infinite.
  const auto inside = [&](double z) {
    const double margin = std::min(0.25 * of_z.width, 1.0 / (1.0 + std::abs(z)));
    return piece.mean(time) +
           deviation * Interval{of_z.low + margin, of_z.high - margin}.nearest_to(z);
  };
  PieceBox box(piece, inside(of_z.nearest_to(0.0)), ridge);
  const auto is_curved = [](const RainbowPiece::Rival& it) { return it.floor_gap != 0.0; };
  if (std::none_of(piece.rivals.begin(), piece.rivals.end(), is_curved)) return box;
  for (int move = 0; move < kTangentMoves; ++move) {
    const NearestPoint nearest = nearest_point(box.corr, box.intervals(piece, time, of_z));
    if (nearest.feasible) box = PieceBox(piece, inside(nearest.point[0]), ridge);
  }
  return box;
}

std::vector<Interval> PieceBox::intervals(const RainbowPiece& piece, double time,
                                          const Interval& of_z) const {
  // Rounding can put the touch where a rival's floor is still the higher.
  constexpr double kFarthestBound = 1e100;
  std::vector<Interval> box{of_z};
  for (std::size_t j = 0; j < heights.size(); ++j) {
    const RainbowPiece::Rival& rival = piece.rivals[j];
    const double short_by =
        heights[j] + slopes[j] * (piece.mean(time) - touch) - rival.lead - rival.pace * time;
    const double bound = piece.side * short_by / (deviations[j] * std::sqrt(time));
    box.push_back({std::min(bound, kFarthestBound), kInfinity, kInfinity});
  }
  return box;
}

}  // namespace fartail::detail
