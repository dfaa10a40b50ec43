#include "portfolio/book_ways.hpp"

#include "numerics/vector_algebra.hpp"
#include "portfolio/squeezes.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {
namespace {

// The climbs at one clock take about this many multiplications for each of their products, and the
// lines hold this many normals; but there is always room for a few.
constexpr double kBookSearchWork = 4e7;
constexpr double kMostLineNormals = 3e5;
constexpr double kFewestLines = 12.0;
constexpr double kMostLines = 1000.0;
// Nearer to the centre than this, a point's ray says less than the surface's normal there.
constexpr double kShallowestRay = 0.1;

// A new aim whose cosine with the old one is below this has found another way.
constexpr double kLeastAimCosine = 0.7;
// Only so many of the likeliest modes are worth one.
constexpr std::size_t kMostAimedAgain = 3;

}  // namespace

std::size_t BookWays::most_lines() const {
  const double room = std::min(kBookSearchWork / basis_.work(), kMostLineNormals / basis_.rank());
  return static_cast<std::size_t>(std::clamp(room, kFewestLines, kMostLines));
}

BookLine BookWays::central_line(double root_time, const Vector& means) const {
  const Balance balance(holdings_, x_, root_time, means);
  const bool from_above = side_ == Side::equal ? balance.starts_above : side_ == Side::below;
  Vector heading = basis_.gradient(balance.shares);
  if (!std::isnormal(dot(heading, heading))) {
    // The positions hedge each other to first order, and any line serves.
    const double* deviations = holdings_.deviations.data();
    heading =
        basis_.gradient(std::max_element(deviations, deviations + holdings_.held) - deviations);
  }
  for (double& entry : heading) entry *= from_above == balance.starts_above ? -1.0 : 1.0;
  BookLine line(basis_, std::move(heading), from_above);
  line.fit(basis_, balance, std::nullopt);
  return line;
}

PlacedLine BookWays::placed(std::shared_ptr<const BookLine> line, double t, const Vector& means,
                            double guess) const {
  Balance balance(holdings_, x_, std::sqrt(t), line->raised(means, t));
  const bool is_ahead = balance.starts_above == line->from_above;
  Vector moves = line->slopes;
  for (double& move : moves) move *= is_ahead ? 1.0 : -1.0;
  if (!(guess > 0.0 && guess < kInfinity && is_ahead))
    guess =
        std::fmin(std::abs(balance.centre_gap / balance.slope(moves)), TailDraws::kFarthestRoot);
  const std::optional<double> root =
      balance.centre_gap > 0.0 ? balance.close_along(moves, guess) : 0.0;
  const double depth = (is_ahead ? 1.0 : -1.0) * root.value_or(kInfinity);
  PlacedLine found{{},  std::move(line), balance.root_time, depth,
                   0.0, -kInfinity,      balance.log_centre};
  if (!(std::abs(depth) < TailDraws::kFarthestRoot)) {
    if (depth < 0.0 && side_ != Side::equal) found.log_mass = 0.0;
    return found;
  }
  if (is_ahead || side_ == Side::equal) found.log_side = balance.log_larger;
  if (side_ == Side::equal) {
    found.typical = depth;
    found.log_mass = -0.5 * square(depth) - kLogRootTwoPi - balance.log_larger -
                     std::log(std::abs(balance.slope(moves)));
    if (!std::isfinite(found.log_mass)) found.log_mass = -kInfinity;
  } else {
    found.typical = truncated_mean({depth, kInfinity, kInfinity});
    found.log_mass = log_normal_tail(depth);
  }
  found.log_mass -= found.line->log_loss;
  return found;
}

PlacedLine BookWays::moved(const PlacedLine& from, double t, const Vector& means) const {
  PlacedLine found = placed(from.line, t, means, from.depth * from.root_time / std::sqrt(t));
  found.cosines = from.cosines;
  found.index = from.index;
  found.is_mode = from.is_mode;
  return found;
}

PlacedLine BookWays::line_through(const Way& way, Balance& balance, const Vector& means) const {
  const double depth = way.state[0];
  Vector heading = way.place;
  if (depth < kShallowestRay) {
    balance.move_to(basis_.moves(way.place), 1.0);
    heading.assign(heading.size(), 0.0);
    add_scaled(-1.0, basis_.gradient(balance.shares), heading);
  }
  const double t = square(balance.root_time);
  if (!std::isnormal(dot(heading, heading)))
    return placed(std::make_shared<BookLine>(central_line(balance.root_time, means)), t, means,
                  0.0);
  auto line = std::make_shared<BookLine>(basis_, std::move(heading), balance.starts_above);
  if (depth >= kShallowestRay) balance.move_to(line->slopes, depth);
  line->fit(basis_, balance, depth);
  return placed(std::move(line), t, means, depth);
}

PlacedLine BookWays::aimed_again(const PlacedLine& from, const Vector& means) const {
  Balance balance(holdings_, x_, from.root_time, from.line->raised(means, square(from.root_time)));
  if (!(from.is_mode && from.depth > 0.0 && from.depth < kInfinity)) return from;
  BoundaryLandscape landscape(basis_, balance);
  Vector start(basis_.rank(), 0.0);
  add_scaled(from.depth, from.line->direction, start);
  const Way way = climb(landscape, landscape.at(std::move(start)));
  if (way.place.empty() || dot(way.place, from.line->direction) < kLeastAimCosine * way.state[0])
    return from;
  PlacedLine found = line_through(way, balance, means);
  found.is_mode = true;
  return found;
}

std::vector<PlacedLine> BookWays::explore(double t, const Vector& means, const Effort& effort,
                                          Gaps& gaps) const {
  const double root_time = std::sqrt(t);
  const auto central = std::make_shared<const BookLine>(central_line(root_time, means));
  Balance balance(holdings_, x_, root_time, central->raised(means, t));
  if (side_ != Side::equal && balance.starts_above != central->from_above)
    return {placed(central, t, means, 0.0)};
  BoundaryLandscape landscape(basis_, balance);
  const Way first = climb(landscape, landscape.at(Vector(basis_.rank(), 0.0)));
  Way main = first;
  if (effort.most > 0 && -0.5 * square(nearest_squeeze(holdings_, balance)) > main.height) {
    for (Vector& start : screen_squeezes(holdings_, basis_, balance, {}, -kInfinity, 1, 1).starts) {
      Way squeeze = climb(landscape, landscape.at(std::move(start)));
      if (squeeze.height > main.height) main = std::move(squeeze);
    }
  }
  // A density is no chance, so only its own ways set its scale.
  const double log_negligible = std::max(main.height - effort.log_range,
                                         side_ == Side::equal ? -kInfinity : effort.log_negligible);
  Squeezes squeezes =
      screen_squeezes(holdings_, basis_, balance, main, log_negligible, effort.least, effort.most);
  if (first.height > -kInfinity) squeezes.starts.insert(squeezes.starts.begin(), first.place);
  const std::size_t room = effort.most + 1;
  Ways ways = find_ways(landscape, squeezes.starts.size(),
                        [&](std::size_t k) { return squeezes.starts[k]; },
                        {std::numeric_limits<std::size_t>::max(), 2 * room, room});
  if (ways.centres.empty()) return {placed(central, t, means, 0.0)};
  gaps = std::move(ways.gaps);
  if (squeezes.log_left_out > -kInfinity) {
    gaps.rare_parts.push_back(
        {std::exp(squeezes.log_left_out - log_add(squeezes.log_left_out, ways.log_total)),
         std::exp(std::min(squeezes.log_met, 0.0))});
  }
  std::vector<PlacedLine> lines;
  lines.reserve(ways.centres.size());
  for (const Way& way : ways.centres) lines.push_back(line_through(way, balance, means));
  for (std::size_t k = 0; k < std::min(ways.modes, kMostAimedAgain); ++k) {
    lines[k].is_mode = true;
    if (lines[k].line->log_narrowing > 0.0) lines[k] = aimed_again(lines[k], means);
  }
  return lines;
}

}  // namespace fartail::detail
