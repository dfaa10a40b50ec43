// A sample draws the clock, a line, and the normals across it. Each point of the space belongs to
// the cell of the line that is likeliest to draw it (the maximum heuristic of Veach and Guibas
// 1995), and a line integrates the event within its own cell exactly. So nothing is counted twice.
#include "portfolio/book_mixture.hpp"

#include "numerics/roots.hpp"
#include "portfolio/book_search.hpp"

namespace fartail::detail {
namespace {

// The basis turns to the curvature's axes if its squares add up to more than this; for a pilot, the
// second. Below that the eigenvectors cost more time than they save.
constexpr double kLeastRotation = 4e-3;
constexpr double kLeastRoughRotation = 0.5;
// A line is followed until its density has fallen by this much, in logs, from that at this multiple
// of its typical point. The multiple allows for the clocks between the nodes.
constexpr double kFollowedFall = 45.0;
constexpr double kTypicalSlack = 1.25;
// An integrand moves the mass along the line by its slope. Beyond this it has lines of its own.
constexpr double kFarthestSlope = 30.0;
// The moves of this many positions stay in cache until they are turned to one position a row. It is
// an odd number of cache lines, so that a column does not land in one cache set.
constexpr std::size_t kMovedAtOnce = 264;
// A root is found to within this.
constexpr double kBookRootError = 1e-7;

SignedLine::Terms terms_of(const Holdings& holdings, const Threshold& x, Side side) {
  const bool is_above = side == Side::above;
  SignedLine::Terms terms{
      {}, x.log_strike(), (x.sign > 0.0) != is_above, Shape::indicator, kBookRootError};
  for (std::size_t i = 0; i < holdings.held; ++i)
    terms.rows[(i < holdings.longs) == is_above ? 0 : 1].push_back(i);
  return terms;
}

}  // namespace

BookMixture::BookMixture(const Holdings& holdings, const Threshold& x, Side side,
                         const Integrands& integrands, bool is_rough)
    : holdings_(holdings),
      x_(x),
      side_(side),
      has_integrands_(integrands.size() > 0 || integrands.weighs_losses),
      basis_(holdings.motion->covariance),
      choice_(lay_lines(integrands, is_rough)) {}

LineChoice BookMixture::lay_lines(const Integrands& integrands, bool is_rough) {
  const auto scan = [&](const Integrands& of, bool roughly) {
    return LineChoice::scan(*holdings_.mixing,
                            BookSearch(holdings_, basis_, x_, side_, of, roughly), lines_);
  };
  if (basis_.can_rotate()) {
    LineChoice rough = scan({}, true);
    const BookLine& leading = *lines_[rough.likeliest_turn][0].line;
    const bool has_turned = basis_.rotate(leading.bends, leading.direction, leading.slopes,
                                          is_rough ? kLeastRoughRotation : kLeastRotation);
    if (is_rough && !has_turned && !has_integrands_) return rough;
  }
  return scan(integrands, is_rough);
}

BookMixture::Scratch::Scratch(const BookMixture& mixture)
    : normals(kBatch, mixture.basis_.rank()),
      moves(kBatch, std::min(mixture.holdings_.size(), kMovedAtOnce)),
      roots(terms_of(mixture.holdings_, mixture.x_, mixture.side_)) {}

double BookMixture::cost() const {
  return 120.0 + 10.0 * holdings_.size() + basis_.work() / 75.0 +
         choice_.mean_lines * (5.0 + basis_.rank() / 16.0);
}

// A line's law is taken to be a unit normal about its typical point, whose log density over the
// normals' own is linear along any line.
Interval BookMixture::own_cell(const LineChoice::Drawn& drawn, const double* across) const {
  const std::vector<PlacedLine>& lines = lines_[drawn.turn];
  Interval cell{-kInfinity, kInfinity, kInfinity};
  if (lines.size() == 1) return cell;
  const Kernels& kernel = kernels();
  const Vector& direction = lines[drawn.line].line->direction;
  const std::size_t r = direction.size();
  const auto log_density = [&](const PlacedLine& placed) {
    const BookLine& line = *placed.line;
    const double centre = placed.typical + drawn.root_time * line.tilt_along;
    ValueAndSlope at{
        placed.log_chance + centre * (kernel.dot(r, line.direction.data(), across) - 0.5 * centre),
        centre * placed.cosine(lines[drawn.line])};
    if (line.shift.empty()) return at;
    at.value += drawn.root_time * (kernel.dot(r, line.shift.data(), across) -
                                   0.5 * drawn.root_time * dot(line.shift, line.shift));
    at.slope += drawn.root_time * dot(line.shift, direction);
    return at;
  };
  const ValueAndSlope own = log_density(lines[drawn.line]);
  for (std::size_t k = 0; k < lines.size(); ++k) {
    if (k == drawn.line || lines[k].log_chance == -kInfinity) continue;
    const ValueAndSlope other = log_density(lines[k]);
    const double lead = own.value - other.value;
    const double gain = own.slope - other.slope;
    if (gain > 0.0) {
      cell.low = std::max(cell.low, -lead / gain);
    } else if (gain < 0.0) {
      cell.high = std::min(cell.high, -lead / gain);
    } else if (lead < 0.0 || (lead == 0.0 && k < drawn.line)) {
      cell.high = -kInfinity;
    }
  }
  return cell;
}

void BookMixture::draw(const Uniforms& levels, Scratch& scratch, TailDraws& draws) const {
  LineChoice::Drawn drawn[kBatch];
  choice_.draw(levels, drawn);
  double level[kBatch + kPadding] = {};
  // A cache line of each sample's row is written at a time.
  for (std::size_t first = 0; first < basis_.rank(); first += kLanes) {
    const std::size_t count = std::min(kLanes, basis_.rank() - first);
    double tile[kLanes * kBatch + kPadding];
    for (std::size_t f = 0; f < count; ++f) levels(first_normal() + first + f, tile + f * kBatch);
    kernels().normal_quantiles(count * kBatch, tile, tile);
    for (std::size_t i = 0; i < kBatch; ++i) {
      for (std::size_t f = 0; f < count; ++f) scratch.normals(i, first + f) = tile[f * kBatch + i];
    }
  }
  levels(choice_.dimensions(), level);
  const double steepest =
      has_integrands_ ? kernels().largest(holdings_.size(), holdings_.deviations.data()) : 0.0;
  double extents[kBatch];
  double root_times[kBatch];
  const double* slopes[kBatch];
  for (std::size_t i = 0; i < kBatch; ++i) {
    const PlacedLine& placed = lines_[drawn[i].turn][drawn[i].line];
    root_times[i] = drawn[i].root_time;
    slopes[i] = placed.line->slopes.data();
    draws.log_weight[i] = drawn[i].log_weight - placed.log_chance +
                          placed.line->draw_across(root_times[i], level[i], scratch.normals.row(i));
    const double tilt = std::abs(root_times[i] * placed.line->tilt_along);
    extents[i] = std::sqrt(square(kTypicalSlack * placed.typical) + 2.0 * kFollowedFall) +
                 std::max(tilt, std::min(root_times[i] * steepest, kFarthestSlope));
    const Interval cell = own_cell(drawn[i], scratch.normals.row(i));
    draws.cell_low[i] = std::max(cell.low, -extents[i]);
    draws.cell_high[i] = std::min(cell.high, extents[i]);
  }
  for (std::size_t first = 0; first < holdings_.size(); first += scratch.moves.cols()) {
    const std::size_t last = std::min(first + scratch.moves.cols(), holdings_.size());
    basis_.moves(scratch.normals, first, last, scratch.moves);
    for (std::size_t r = first; r < last; ++r) {
      const double start = holdings_.levels[r] - x_.log_unit;
      const double drift = holdings_.drift[r];
      double* intercept = draws.intercepts.row(r);
      double* slope = draws.slopes.row(r);
      for (std::size_t i = 0; i < kBatch; ++i) {
        intercept[i] =
            start + root_times[i] * (scratch.moves(i, r - first) + root_times[i] * drift);
        slope[i] = root_times[i] * slopes[i][r];
      }
    }
  }
  scratch.roots.find_region_within(draws.intercepts, draws.slopes, extents);
  draws.clear_intervals();
  for (std::size_t k = 0; scratch.roots.select_interval(k) || k == 0; ++k)
    draws.add_interval(scratch.roots.low(), scratch.roots.high());
  if (side_ == Side::equal) draws.move_to_roots();
}

}  // namespace fartail::detail
