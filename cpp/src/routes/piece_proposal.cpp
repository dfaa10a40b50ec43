#include "routes/piece_proposal.hpp"

#include <map>

#include "fartail/cancel.hpp"
#include "gaussian/minimax_tilt.hpp"

namespace fartail::detail {
namespace {

// The minimax tilt sees only the pivots of a singular box. So it is found for correlations that are
// shrunk by this share, which makes every row a pivot.
constexpr double kProposalRidge = 1e-3;
// Twins may miss by so many deviations, so that the clock's law covers neighbouring trades too.
constexpr double kTwinSlack = 0.3;
// A clock at which a bound lies further out than this is not worth a tilt.
constexpr double kFarthestTiltedBound = 300.0;

/// The minimax tilts of one ordered box, as the clock varies.
class PieceTilts {
 public:
  PieceTilts(const RainbowPiece& piece, const MaturityClock& clock, double y)
      : tangents(PieceBox::dominating(piece, clock.time(y), ridge_for(piece))),
        box(ordered(piece, tangents, clock.time(y))),
        piece_(piece),
        clock_(clock) {}

  /// The log of about the piece's value given y. It keeps the means that it finds.
  double log_value(double y) {
    check_cancelled();
    const double time = clock_.time(y);
    const Interval of_z = piece_.interval(time, kTwinSlack);
    if (of_z.empty()) return -kInfinity;
    const std::vector<Interval> intervals = tangents.intervals(piece_, time, of_z);
    std::vector<Interval> by_row;
    double farthest = 0.0;
    for (std::size_t r = 0; r < box.rows(); ++r) {
      by_row.push_back(intervals[box.coordinates[r]].standardised(0.0, box.scales[r]));
      farthest = std::max(farthest, std::abs(intervals[r].nearest_to(0.0)));
    }
    if (clock_.law && farthest > kFarthestTiltedBound)
      return piece_.log_unit(time) - square(farthest);
    const auto near = found.lower_bound(y);
    const MinimaxTilt tilt(box, by_row, near == found.end() ? Vector() : near->second.multipliers);
    if (!std::isfinite(tilt.log_bound)) return -kInfinity;
    found.emplace(y, tilt);
    const double move = piece_.sigma * std::sqrt(time) * (tilt.means[0] + tilt.multipliers[0]);
    double log_payoff[kLanes + kPadding] = {};
    piece_.log_payoffs(1, piece_.mean(time), &move, log_payoff);
    return piece_.log_unit(time) + log_payoff[0] + tilt.log_bound;
  }

  PieceBox tangents;
  OrderedBox box;
  std::map<double, MinimaxTilt> found;

 private:
  static double ridge_for(const RainbowPiece& piece) {
    const Covariance& covariance = piece.process.covariance;
    return covariance.rank() < covariance.size() ? kProposalRidge : 0.0;
  }

  static OrderedBox ordered(const RainbowPiece& piece, const PieceBox& tangents, double time) {
    const Interval of_z =
        piece.allowed.standardised(piece.mean(time), piece.sigma * std::sqrt(time));
    const StandardBox box{Covariance(tangents.corr), tangents.intervals(piece, time, of_z), {}};
    return {box, box.intervals, {0}};
  }

  const RainbowPiece& piece_;
  const MaturityClock& clock_;
};

}  // namespace

PieceProposal::PieceProposal(const RainbowPiece& piece, const MaturityClock& clock) {
  auto tilts = std::make_unique<PieceTilts>(piece, clock, 0.0);
  if (clock.law) {
    const ClockIncrement& law = *clock.law;
    const Interval range = log_clock_range(law);
    std::function<double(double)> height = [&](double y) {
      return law.log_density(y) + tilts->log_value(y);
    };
    const Maximum peak = find_maximum(height, range.low, range.high, log_clock_grid(law));
    if (peak.height > -kInfinity) {
      tilts = std::make_unique<PieceTilts>(piece, clock, peak.place);
    } else {
      height = [&law](double y) { return law.log_density(y); };
    }
    clock_map.emplace(height, law);
  } else {
    tilts->log_value(0.0);
  }
  const OrderedBox& box = tilts->box;
  touch = tilts->tangents.touch;
  for (const std::size_t c : box.coordinates)
    order.push_back(c == 0 ? piece.decider : piece.rivals[c - 1].asset);
  const Vector places = clock_map ? clock_map->knots() : Vector{0.0};
  const auto& found = tilts->found;
  means = Matrix(places.size(), piece.process.assets());
  for (std::size_t row = 0; row < places.size() && !found.empty(); ++row) {
    const auto high = found.lower_bound(std::min(places[row], found.rbegin()->first));
    const auto low = high == found.begin() ? high : std::prev(high);
    const double share =
        low == high ? 0.0 : std::min((places[row] - low->first) / (high->first - low->first), 1.0);
    for (std::size_t k = 0; k < box.rank(); ++k) {
      means(row, order[box.first_row[k]]) =
          (1.0 - share) * low->second.means[k] + share * high->second.means[k];
    }
  }
}

}  // namespace fartail::detail
