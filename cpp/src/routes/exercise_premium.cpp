// A put that may be exercised at any time is the one held to maturity, plus the interest less the
// yield that it earns while the asset lies below the boundary (Kim 1990). That premium is a sum of
// positive terms, so it keeps its relative accuracy at any depth. A call is the put with the rate
// and the yield exchanged.
#include "laws/levy_process.hpp"
#include "routes/exercise_aim.hpp"
#include "routes/exercise_boundary.hpp"

namespace fartail::detail {
namespace {

// The boundary's nodes under each rule of the ladder, which has about twice as many.
constexpr std::size_t kBoundaryNodeCounts[LadderRule::kCount] = {4, 6, 9, 14, 21, 32, 48};
// The most that a gap between levels is believed to shrink at a time.
constexpr double kBoundaryGain = 4.0;
// Where the carry over the whole life exceeds this many deviations, the boundary turns too sharply
// for one polynomial.
constexpr double kMostCarryDeviations = 30.0;
// Newton's method ends on a step of the tolerance, kept between these. The error is then about
// fifty times its square, but that of vega is the step itself.
constexpr double kSettledFall = 1e-6;
constexpr double kLoosestFall = 1e-4;
// The grids could not improve on this relative error.
constexpr double kBeyondStoppingGrids = 1e-7;
// The premium's panels in the angle shrink by this ratio towards each end, down to this share of
// the scale on which the integrand turns there. None is wider than the last number over the
// deviations of carry: four widths of a peak in between.
constexpr double kPremiumPanelRatio = 3.0;
constexpr double kPremiumEndShare = 0.25;
constexpr double kPremiumPanelWidth = 2.0;

std::optional<LognormalPut> as_lognormal_put(const ExerciseAim& aim) {
  const ExerciseRights& rights = aim.rights;
  const Forwards& market = *rights.on.forwards;
  if (!rights.on.law->steps()->driver->is_normal || market.has_cash() ||
      rights.windows.front().start > 0.0 || !market.pillars(0, aim.horizon).empty())
    return std::nullopt;
  double rate = -market.log_discount(aim.horizon) / aim.horizon;
  double yield = rate - market.log_growth(0, aim.horizon) / aim.horizon;
  if (rights.kind == Kind::call) std::swap(rate, yield);
  if (!(rate > 0.0)) return std::nullopt;
  return LognormalPut{rate, yield, aim.deviation / std::sqrt(aim.horizon), aim.horizon};
}

double carry_deviations(const LognormalPut& put) {
  return (std::abs(put.rate - put.yield) / put.sigma + 0.5 * put.sigma) * std::sqrt(put.maturity);
}

/// The edges of the panels, if the spot lies this many deviations above today's boundary.
Vector premium_panels(const LognormalPut& put, double distance) {
  const double carry = carry_deviations(put);
  const double middle = 0.25 * kPi;
  const double widest = kPremiumPanelWidth / carry;
  const auto half = [&](double scale) {
    Vector edges{middle};
    while (edges.back() > std::max(kPremiumEndShare * scale, kEpsilon))
      edges.push_back(std::max(edges.back() / kPremiumPanelRatio, edges.back() - widest));
    edges.push_back(0.0);
    return edges;
  };
  Vector edges = half(std::min(distance, 1.0 / carry));
  std::reverse(edges.begin(), edges.end());
  edges.pop_back();
  for (const double edge : half(2.0 / (1.0 + distance + carry))) edges.push_back(0.5 * kPi - edge);
  return edges;
}

/// The premium P at x = log(spot) above the boundary; P', P'' - P', and its derivative in sigma.
/// Their errors are those of rounding.
std::array<Bounded, 4> premium_above(const LognormalPut& put, const ExerciseBoundary& boundary,
                                     double x, const LadderRule& rule) {
  enum Row : std::uint8_t { kCash, kAsset, kDensity, kLevel, kShift, kD, kDeviation, kTime, kRows };
  const auto [rate, yield, sigma, maturity] = put;
  const double whole = sigma * std::sqrt(maturity);
  const Vector edges = premium_panels(put, (x - boundary.at(1.0).first) / whole);
  const std::size_t count = (edges.size() - 1) * rule.size;
  Panel rows(kRows, count);
  Vector weights(count);
  for (std::size_t p = 0; p < count; ++p) {
    const double from = edges[p / rule.size];
    const double width = edges[p / rule.size + 1] - from;
    const double angle = from + width * rule.nodes[p % rule.size];
    const double sine = std::sin(angle);
    const double cosine = std::cos(angle);
    const double time = maturity * square(sine);
    const auto [level, shift] = boundary.at(cosine);
    const double spread = whole * sine;
    const double d = (x - level + (rate - yield) * time) / spread - 0.5 * spread;
    weights[p] = 2.0 * width * rule.weights[p % rule.size] * maturity * sine * cosine;
    rows.row(kCash)[p] = -d;
    rows.row(kAsset)[p] = -d - spread;
    rows.row(kDensity)[p] = -rate * time - 0.5 * square(d) - kLogRootTwoPi;
    rows.row(kLevel)[p] = level;
    rows.row(kShift)[p] = shift;
    rows.row(kD)[p] = d;
    rows.row(kDeviation)[p] = spread;
    rows.row(kTime)[p] = time;
  }
  for (const Row row : {kCash, kAsset})
    kernels().elementary(Elementary::log_normal_cdf, count, rows.row(row), rows.row(row));
  for (std::size_t p = 0; p < count; ++p) {
    rows.row(kCash)[p] -= rate * rows.row(kTime)[p];
    rows.row(kAsset)[p] += x - yield * rows.row(kTime)[p];
  }
  const double peak = kernels().largest(count, rows.row(kCash));
  for (const Row row : {kCash, kAsset, kDensity})
    kernels().exp(count, rows.row(row), -peak, rows.row(row));
  kernels().exp(count, rows.row(kLevel), 0.0, rows.row(kLevel));
  std::array<Bounded, 4> found;
  found.fill({peak});
  const double rounding = 16.0 * kEpsilon * (4.0 + std::abs(peak) + std::abs(x) / whole);
  for (std::size_t p = 0; p < count; ++p) {
    const double d = rows.row(kD)[p];
    const double spread = rows.row(kDeviation)[p];
    const double density = rows.row(kDensity)[p];
    const double lost = yield * rows.row(kLevel)[p];
    const double asset = yield * rows.row(kAsset)[p];
    // The derivative in the log of the boundary.
    const double flux = (rate - lost) * density / spread;
    const double terms[4][2] = {
        {rate * rows.row(kCash)[p], -asset},
        {-flux, -asset},
        {d * flux / spread, rate * density / spread},
        {density * (rate * (d + spread) - lost * d) / sigma, flux * rows.row(kShift)[p]}};
    for (std::size_t k = 0; k < found.size(); ++k) {
      found[k].value += weights[p] * (terms[k][0] + terms[k][1]);
      found[k].error += weights[p] * rounding * (std::abs(terms[k][0]) + std::abs(terms[k][1]));
    }
  }
  return found;
}

}  // namespace

ExerciseEntries by_exercise_boundary(const ExerciseAim& aim) {
  const std::optional<LognormalPut> put = as_lognormal_put(aim);
  if (!put || !(carry_deviations(*put) < kMostCarryDeviations)) return {};
  const ExerciseDate today = aim.rights.at(0.0);
  const bool is_put = aim.rights.kind == Kind::put;
  const double log_strike = std::log(today.net_strike);
  const double log_unit = is_put ? log_strike : today.log_asset;
  const double x = is_put ? today.log_asset - log_strike : log_strike - today.log_asset;
  const ExerciseEntries terminal = aim.terminal();
  ExerciseEntries now = aim.exercised_today();

  const double settled =
      aim.entries > 1 ? kSettledFall : std::clamp(aim.tolerance, kSettledFall, kLoosestFall);
  std::optional<ExerciseBoundary> coarser;
  std::vector<Refinement> refinements(aim.entries, Refinement(true));
  Refinement of_distance(true);
  ExerciseEntries found;
  for (std::size_t level = 0; level < LadderRule::kCount; ++level) {
    const LadderRule& rule = LadderRule::at(level);
    ExerciseBoundary boundary(*put, kBoundaryNodeCounts[level], coarser ? &*coarser : nullptr);
    if (!boundary.solve(rule, settled)) continue;
    const Bounded distance = of_distance.add({0.0, x - boundary.at(1.0).first}, kBoundaryGain);
    if (distance.value < -distance.error) return now;
    found = now;
    if (distance.value > 0.0) {
      std::array<Bounded, 4> premium = premium_above(*put, boundary, x, rule);
      if (!is_put) premium[1] = premium[0] - premium[1];
      premium[3] = premium[3].times(1.0 / put->sigma);
      for (std::size_t k = 0; k < aim.entries; ++k)
        found[k] = terminal[k] + premium[k].times_exp(log_unit);
    }
    for (std::size_t k = 0; k < aim.entries; ++k)
      found[k] = refinements[k].add(found[k], kBoundaryGain);
    // Gamma jumps at the boundary, which may lie on either side of the spot.
    if (distance.value <= distance.error) {
      const double jump = 2.0 * std::abs(put->rate - put->yield * std::exp(x)) / square(put->sigma);
      const double errors[] = {jump * square(distance.error), jump * distance.error, jump};
      for (std::size_t k = 0; k < std::min(aim.entries, std::size(errors)); ++k)
        found[k] = found[k] + Bounded{log_unit, 0.0, errors[k]};
    }
    if (const Bounded lead = now[0] - found[0]; lead.value > 0.0)
      found[0] = now[0] + Bounded{lead.log_unit, 0.0, std::max(lead.error, lead.value)};
    if (aim.miss(found) <= 1.0) return found;
    coarser = std::move(boundary);
  }
  const bool is_good =
      !found.empty() && found[0].rel_error() <= std::max(aim.tolerance, kBeyondStoppingGrids);
  return is_good ? found : ExerciseEntries();
}

}  // namespace fartail::detail
