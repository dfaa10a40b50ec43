#include "portfolio/clock_scan.hpp"

#include "fartail/cancel.hpp"
#include "numerics/odds_table.hpp"

namespace fartail::detail {
namespace {

constexpr double kClockLogOdds = 100.0;
// A cell is halved if a log height changes across it by more than this, times one plus its fall
// from the peak. The clock's law then costs the weights a variance of about a percent.
constexpr double kCellRise = 0.5;
// The modes move little while the log of the clock changes by 1, or far out by this share of
// itself.
constexpr double kCellShare = 0.25;
// A cell this many times as long as its neighbour may hide a peak between level ends.
constexpr double kCellRatio = 4.5;
// These two end the halving at a jump. The first is a share of the width of the clock's own peak.
constexpr double kFinestCell = 2e-3;
constexpr std::size_t kMostClockNodes = 256;

class ClockScan {
 public:
  ClockScan(const Mixing& mixing, std::size_t integrals, const SearchAtClock& search)
      : mixing_(mixing), search_(search), peaks_(integrals, -kInfinity) {}

  ClockNode node_at(double place) {
    check_cancelled();
    const Density* density = mixing_.log_density();
    const double log_density = density != nullptr ? density->table().log_pdf(place) : 0.0;
    Vector log_negligible = peaks_;
    for (double& entry : log_negligible) entry -= kScannedFall + log_density;
    const double t = square(root_of_clock(mixing_.log_origin() + place));
    ClockNode node{place, log_density, turns_++, search_(t, log_negligible)};
    for (std::size_t j = 0; j < peaks_.size(); ++j)
      peaks_[j] = std::fmax(peaks_[j], node.log_height(j));
    return node;
  }

  /// `beside` is the length of the shorter neighbouring cell.
  bool is_too_long(const ClockNode& a, const ClockNode& b, double beside) const {
    const double length = b.place - a.place;
    const bool is_long = length > std::max(1.0, kCellShare * std::abs(a.place));
    // The drift carries the portfolio through x in between, where the mass is far above both ends'.
    const bool crosses = a.found.starts_above != b.found.starts_above;
    const double log_density = std::max(a.log_density, b.log_density);
    const double end = std::max(a.found.log_masses[0], b.found.log_masses[0]);
    for (std::size_t j = 0; j < peaks_.size(); ++j) {
      const double fall = peaks_[j] - std::max(a.log_height(j), b.log_height(j));
      const double rise = std::abs(a.log_height(j) - b.log_height(j));
      if (fall < kScannedFall && (rise > kCellRise * (1.0 + fall) || length > kCellRatio * beside))
        return true;
      // In between, a small position may grow to x, and its mean to the condition's own mass.
      const double log_mass = std::max({a.found.log_masses[j], b.found.log_masses[j], end});
      if (is_long && log_density + log_mass > peaks_[j] - kScannedFall) return true;
    }
    return crosses && end < -1.0 && log_density > peaks_[0] - kScannedFall;
  }

 private:
  const Mixing& mixing_;
  const SearchAtClock& search_;
  std::size_t turns_ = 0;
  Vector peaks_;
};

}  // namespace

Interval clock_range(const Mixing& mixing) {
  const OddsTable& table = mixing.log_density()->table();
  return {std::min(table.quantile(-kClockLogOdds), -kLongestLogTime - mixing.log_origin()),
          std::max(table.quantile(kClockLogOdds), kLongestLogTime - mixing.log_origin())};
}

std::vector<ClockNode> scan_clock(const Mixing& mixing, std::size_t integrals,
                                  const SearchAtClock& search) {
  ClockScan scan(mixing, integrals, search);
  std::vector<ClockNode> nodes;
  const Density* density = mixing.log_density();
  if (density == nullptr) return {scan.node_at(0.0)};
  const Interval range = clock_range(mixing);
  const double width = std::min(1.0, density->landmarks().width);
  Vector places;
  add_geometric_grid(0.0, width, range.width, 4.0, places);
  for (const double place : places) {
    if (place > range.low && place < range.high) nodes.push_back(scan.node_at(place));
  }
  for (const double end : {range.low, range.high}) nodes.push_back(scan.node_at(end));
  for (std::size_t count = 0; count < nodes.size();) {
    count = nodes.size();
    std::sort(nodes.begin(), nodes.end(),
              [](const ClockNode& a, const ClockNode& b) { return a.place < b.place; });
    const auto length = [&](std::size_t cell) {
      return cell > 0 && cell < count ? nodes[cell].place - nodes[cell - 1].place : kInfinity;
    };
    for (std::size_t cell = 1; cell < count && nodes.size() < kMostClockNodes; ++cell) {
      if (length(cell) > kFinestCell * width &&
          scan.is_too_long(nodes[cell - 1], nodes[cell],
                           std::min(length(cell - 1), length(cell + 1))))
        nodes.push_back(scan.node_at(nodes[cell].place - 0.5 * length(cell)));
    }
  }
  return nodes;
}

}  // namespace fartail::detail
