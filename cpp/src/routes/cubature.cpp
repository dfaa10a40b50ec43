// A small basket on one date.
#include "routes/cubature_rule.hpp"
#include "routes/strike_interpolation.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kMostCubatureAssets = 3;
// Beyond this many deviations, the time value could drown in an interpolated price's error.
constexpr double kDeepInTheMoney = 1.5;

bool is_small_basket(const Valuation& valuation) {
  const Underlying& on = valuation.on;
  const SignedSum* sum = valuation.sum();
  if (sum == nullptr || sum->law->given_clock() == nullptr || sum->has_shorts() ||
      sum->row_share > 0.0 || sum->law->grid.steps() > 1 || on.held.size() > kMostCubatureAssets ||
      on.assets() > kMostRotatedAssets)
    return false;
  return sum->shape == Shape::vanilla || !has_diffuse_clock(*sum->law);
}

std::vector<Bounded> by_cubature(const Valuation& valuation, double tolerance,
                                 bool with_derivatives) {
  const SignedSum& sum = *valuation.sum();
  const SignedSum cheaper = sum.as(sum.cheaper_side());
  const std::vector<Mode> modes = find_modes(cheaper, 0).centres;
  const double log_bound = modes.front().log_bound;
  // A direction towards one of several modes would meet the others at a sharp edge.
  Mode mode = modes.size() == 1 ? modes.front() : mode_with(cheaper, cheaper.forward_shares());
  mode.log_bound = log_bound;
  const Conditioning conditioning(cheaper, mode);
  if (!conditioning.is_usable) return {{0.0, 0.0, kInfinity}};
  Spots spots;
  // Where two roots meet, a second derivative is singular.
  if (with_derivatives && !conditioning.has_mixed_signs && !has_diffuse_clock(*sum.law)) {
    for (const std::size_t asset : valuation.on.held)
      spots.emplace_back(asset, SpotTerms(valuation, asset, cheaper.kind));
  }
  const Smoothness smoothness{Vector(conditioning.factors(), 1.0),
                              first_step_at_crossing(cheaper, conditioning, mode),
                              conditioning.has_mixed_signs};
  return by_finer_rules(sum, conditioning, smoothness, spots, tolerance);
}

/// A short clock often stays near 0, which leaves the basket at its drift and a kink in the price.
double log_basket_at_rest(const SignedSum& sum) {
  const LevyProcess& process = *sum.law->given_clock();
  const double t = sum.law->grid.times[0];
  if (process.clock->at(0.0).curvature < t) return kInfinity;
  double log_total = -kInfinity;
  for (std::size_t i = 0; i < process.assets(); ++i)
    log_total = log_add(log_total, sum.log_terms(0, i) + process.drift[i] * t);
  return log_total;
}

// Deep in the money it is the other kind that is interpolated, so that a price keeps its time value
// and a chance stays below 1.
std::vector<Bounded> cubature_across_strikes(const Valuation& valuation, const Vector& log_strikes,
                                             double tolerance) {
  const SignedSum& sum = *valuation.sum();
  tolerance = std::min(tolerance, kLoosestGridTolerance);
  const auto at = [&sum](Kind kind, double log_strike) {
    SignedSum moved = sum.as(kind);
    moved.log_strike = log_strike;
    return moved;
  };
  const auto alone = [&](Kind kind, double log_strike, double aim) {
    Valuation moved = valuation;
    moved.gated = GatedSum{at(kind, log_strike)};
    return by_cubature(moved, aim, false).front();
  };
  const double deviation = std::sqrt(sum.law->log_mgf(sum.forward_shares())->at(0.0).curvature);
  const double log_forward = sum.log_forward();
  std::vector<Bounded> found(log_strikes.size());
  for (const Kind kind : {Kind::put, Kind::call}) {
    std::vector<std::size_t> places;
    Vector logs;
    for (std::size_t k = 0; k < found.size(); ++k) {
      const double depth = sign_of(sum.kind) * (log_forward - log_strikes[k]);
      if ((depth > kDeepInTheMoney * deviation) == (kind == sum.kind)) continue;
      places.push_back(k);
      logs.push_back(log_strikes[k]);
    }
    const std::vector<Bounded> values =
        across_strikes([&](double log_strike, double aim) { return alone(kind, log_strike, aim); },
                       logs, log_basket_at_rest(sum), tolerance);
    for (std::size_t k = 0; k < places.size(); ++k) {
      Bounded& value = found[places[k]] = values[k];
      if (kind == sum.kind) continue;
      const SignedSum own = at(sum.kind, logs[k]);
      value = value.times(own.parity_sign()) + own.parity_offset().times_exp(own.log_unit());
      if (!(value.rel_error() <= tolerance)) value = alone(sum.kind, logs[k], tolerance);
    }
  }
  return found;
}

}  // namespace

extern constexpr Route kCubature{
    "cubature", Method::automatic, is_small_basket,
    [](const Valuation& valuation, double tolerance) {
      return by_cubature(valuation, tolerance, false).front();
    },
    nullptr,
    // Every model on a clock has a sigma.
    [](const Valuation& valuation, double tolerance, bool /*with_variance*/) {
      return by_cubature(valuation, tolerance, true);
    },
    1, cubature_across_strikes};

}  // namespace fartail::detail
