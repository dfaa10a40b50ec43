#include "gaussian/latent_proposal.hpp"

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// Nodes go out until the bound has fallen by this much in logs, each gap longer than the last.
constexpr double kFall = 9.0;
constexpr double kFirstGap = 0.4;  // in deviations of s
constexpr double kGapGrowth = 1.2;
constexpr std::size_t kMostCellsASide = 100;
// A gap is halved while its length times the change of slope exceeds this, down to the finest.
constexpr double kMostBend = 4.0;
constexpr double kFinestGap = 1e-9;
constexpr std::size_t kMostCells = 500;  // each costs a minimax tilt
// A node this far below the floor, in logs, has no mass that a double could hold.
constexpr double kCliff = 1e3;
// Below this bend the bound is a straight line, and short gaps grow fourfold instead.
constexpr double kLeastBend = 1e-3;

}  // namespace

LatentProposal::LatentProposal(const OrderedBox& box, std::unique_ptr<Latent> latent, double start)
    : latent_(std::move(latent)) {
  lay_nodes(box, start);
  refine_nodes(box);
  Vector log_masses;
  for (std::size_t j = 0; j < cells_.size(); ++j) {
    Cell& cell = cells_[j];
    cell.low = j == 0 ? -kInfinity : cells_[j - 1].high;
    cell.high = j + 1 == cells_.size() ? kInfinity : 0.5 * (cell.node + cells_[j + 1].node);
    if (!cell.is_below_cliff)
      cell.line = latent_->envelope(cell.node, cell.tilt, cell.line, cell.low, cell.high);
    if (cell.line.slope == 0.0) cell.line.slope = 1e-100;  // flat, but safe to divide by
    const double top = cell.line.slope > 0.0 ? cell.high : cell.low;
    const double rate = std::abs(cell.line.slope);
    log_masses.push_back(cell.line.height + cell.line.slope * (top - cell.node) +
                         std::log(-std::expm1(-rate * (cell.high - cell.low)) / rate));
  }
  log_total_ = log_sum(log_masses.data(), log_masses.size());
  for (double& mass : log_masses) mass = std::exp(mass - log_total_);
  choice_ = Categorical(log_masses);
}

LatentProposal::Cell LatentProposal::cell_at(const OrderedBox& box, double s, Vector start) const {
  // Multipliers from below a cliff are worse than none. They are told by a norm above 1e8.
  const bool is_warm = !start.empty() && dot(start, start) < 1e16;
  const std::vector<Interval> intervals = latent_->given(box.intervals, s);
  MinimaxTilt tilt(box, intervals, is_warm ? std::move(start) : Vector());
  if (is_warm && !tilt.converged) tilt = MinimaxTilt(box, intervals);
  const Line tangent = latent_->tangent(box, s, tilt);
  return {s, latent_->position(s), std::move(tilt), tangent};
}

void LatentProposal::lay_nodes(const OrderedBox& box, double start) {
  // The secant method finds the peak to within a fraction of its width, and measures that width.
  Cell peak = cell_at(box, start, {});
  double curvature = latent_->curvature();
  for (int iteration = 0; iteration < 50; ++iteration) {  // steps are at most 1 long
    const double width = 1.0 / std::sqrt(curvature);
    const double distance = std::abs(peak.line.slope) / curvature;
    if (iteration > 0 && distance < 0.3 * width) break;
    const double step = std::copysign(std::clamp(distance, 0.1 * width, 1.0), peak.line.slope);
    Cell next = cell_at(box, peak.node + step, peak.tilt.multipliers);
    curvature = std::max(1.0, (peak.line.slope - next.line.slope) / step);
    if (next.line.height < peak.line.height - kFall) break;  // it stepped over a cliff
    peak = std::move(next);
  }
  double floor = peak.line.height - kFall;
  cells_.push_back(std::move(peak));
  for (const double side : {-1.0, 1.0}) {
    double gap = std::max(kFirstGap / std::sqrt(curvature), 1e-15 * (1.0 + std::abs(start)));
    for (std::size_t count = 0; count < kMostCellsASide; ++count) {
      cells_.push_back(
          cell_at(box, cells_.back().node + side * gap, cells_.back().tilt.multipliers));
      const Line& line = cells_.back().line;
      if (!(line.height >= floor || side * line.slope >= 0.0)) break;
      floor = std::max(floor, line.height - kFall);
      const bool is_straight =
          gap * std::abs(line.slope - cells_[cells_.size() - 2].line.slope) < kLeastBend;
      gap *= is_straight && gap < 0.1 ? 4.0 : kGapGrowth;
    }
    if (side < 0.0) std::reverse(cells_.begin(), cells_.end());
  }
}

// A drift carries a far bound past its coordinate within a sliver of s, which is a cliff in the
// bound.
void LatentProposal::refine_nodes(const OrderedBox& box) {
  double floor = -kInfinity;
  for (const Cell& cell : cells_) floor = std::fmax(floor, cell.line.height - kFall);
  for (std::size_t j = 1; j < cells_.size() && cells_.size() < kMostCells;) {
    Cell& left = cells_[j - 1];
    Cell& right = cells_[j];
    const double gap = right.node - left.node;
    const double bend = gap * (left.line.slope - right.line.slope);
    const double highest = std::max(left.line.height + 0.5 * gap * left.line.slope,
                                    right.line.height - 0.5 * gap * right.line.slope);
    const bool left_is_lower = !(left.line.height >= right.line.height);
    Cell& lower = left_is_lower ? left : right;
    const Cell& higher = left_is_lower ? right : left;
    if (bend <= kMostBend || highest < floor || higher.line.height < floor - kCliff) {
      ++j;
    } else if (gap > kFinestGap) {
      Cell middle = cell_at(box, left.node + 0.5 * gap, higher.tilt.multipliers);
      floor = std::fmax(floor, middle.line.height - kFall);
      cells_.insert(cells_.begin() + j, std::move(middle));
    } else {
      lower.is_below_cliff = true;
      lower.line = {higher.line.height, (left_is_lower ? 1.0 : -1.0) / gap};
      ++j;
    }
  }
  // Past the first node below a cliff, tangents are nothing but rounding.
  const auto is_high = [floor](const Cell& cell) {
    return !cell.is_below_cliff && cell.line.height >= floor - kCliff;
  };
  const auto first = std::find_if(cells_.begin(), cells_.end(), is_high);
  if (first == cells_.end()) return;
  const auto last = std::find_if(cells_.rbegin(), cells_.rend(), is_high).base();
  cells_ = std::vector<Cell>(first - (first != cells_.begin()), last + (last != cells_.end()));
}

LatentProposal::Draw LatentProposal::draw(double level) const {
  const std::size_t j = choice_.pick(level);
  const Cell& cell = cells_[j];
  const double slope = cell.line.slope;
  const double from_top =
      (slope > 0.0 ? choice_.below(j + 1) - level : level - choice_.below(j)) / choice_.chance(j);
  const double fall = std::expm1(-std::abs(slope) * (cell.high - cell.low));
  const double s = (slope > 0.0 ? cell.high : cell.low) + std::log1p(from_top * fall) / slope;
  const double log_proposal = cell.line.height + slope * (s - cell.node) - log_total_;
  return {latent_->position(s), latent_->stretch(s), latent_->shift(s),
          latent_->log_density(s) - log_proposal, j};
}

void LatentProposal::write_means(const Draw& draw, bool smooth, double* out,
                                 std::size_t stride) const {
  const Cell& own = cells_[draw.cell];
  const Cell& other =
      cells_[draw.position > own.position ? std::min(draw.cell + 1, cells_.size() - 1)
                                          : std::max<std::size_t>(draw.cell, 1) - 1];
  const double share = smooth && other.position != own.position
                           ? (draw.position - own.position) / (other.position - own.position)
                           : 0.0;
  for (std::size_t k = 0; k < own.tilt.means.size(); ++k) {
    out[k * stride] = own.tilt.means[k] + share * (other.tilt.means[k] - own.tilt.means[k]);
  }
}

std::optional<double> LatentProposal::log_bound() const {
  const auto is_bound = [](const Cell& cell) { return cell.tilt.converged; };
  const bool valid =
      std::all_of(cells_.begin(), cells_.end(), is_bound) && std::isfinite(log_total_);
  return valid ? std::optional(log_total_) : std::nullopt;
}

}  // namespace fartail::detail
