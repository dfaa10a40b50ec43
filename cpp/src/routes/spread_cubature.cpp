// A small sum with shorts on one date. The rules cover every point that could count, so the modes
// only set their direction, steps and scale.
#include "routes/cubature_rule.hpp"
#include "sums/signed_direction.hpp"

namespace fartail::detail {
namespace {

// A random clock counts as an asset.
constexpr std::size_t kMostSpreadCubatureAssets = 4;
// Gauss-Hermite rules see all that counts if the chance of paying has a bound above this log, about
// two and a half deviations out, and no log ratio of terms at the root has a deviation above the
// second number.
constexpr double kNearSpreadLogBound = -3.0;
constexpr double kMostRatioDeviation = 3.0;
// The dual of an event that cannot happen is unbounded, and only rounding stops its fall.
constexpr double kImpossibleLogBound = -1e12;
// Steps allow for this share of the root's largest speed, which it has only far from the modes.
constexpr double kRootSpeedShare = 0.25;
// Without a direction of one root, the root is taken to be no faster than this.
constexpr double kKinkedRootSpeed = 4.0;
// A mode this far below the best, in logs, need not be resolved from the start.
constexpr double kMinorModeDepth = 12.0;

bool is_clock_random_in(const SignedSum& sum) {
  return sum.law->given_clock()->clock->density(1.0).has_value();
}

bool is_small_spread(const Valuation& valuation) {
  const SignedSum* sum = valuation.sum();
  if (sum == nullptr || !sum->has_shorts() || sum->law->given_clock() == nullptr ||
      sum->law->grid.steps() > 1 || valuation.on.assets() > kMostRotatedAssets)
    return false;
  return valuation.on.held.size() + (is_clock_random_in(*sum) ? 1 : 0) <=
             kMostSpreadCubatureAssets &&
         (sum->shape == Shape::vanilla || !has_diffuse_clock(*sum->law));
}

Bounded spread_by_rules(const SignedSum& sum, const SignedSum& cheaper, const SumWays& ways,
                        double tolerance) {
  const Matrix start = mean_direction(cheaper, ways);
  const std::optional<Matrix> direction = one_root_direction(cheaper, start);
  const Conditioning given(cheaper, ways.centres.front(), direction.value_or(start));
  Vector speeds = direction ? largest_root_speeds(cheaper, given) : Vector(given.factors());
  for (double& speed : speeds) speed *= kRootSpeedShare;
  Smoothness smoothness{{}, 0.0, !direction};
  for (const Mode& mode : ways.centres) {
    if (mode.log_bound < given.mode.log_bound - kMinorModeDepth) break;
    const Vector own = root_speeds(cheaper, given, mode.shares.data());
    for (std::size_t f = 0; f < own.size(); ++f)
      speeds[f] = std::fmax(speeds[f], direction ? own[f] : std::fmin(own[f], kKinkedRootSpeed));
    smoothness.first_step =
        std::max(smoothness.first_step, first_step_at_crossing(cheaper, given, mode));
  }
  for (const double speed : speeds) smoothness.sharpness.push_back(std::hypot(1.0, speed));
  return by_finer_rules(sum, given, smoothness, {}, tolerance).front();
}

/// Without a search; absent unless the cheaper kind is near the money and smooth.
std::optional<Bounded> spread_near_the_money(const SignedSum& cheaper, double tolerance) {
  if (is_clock_random_in(cheaper)) return std::nullopt;
  const Law& law = *cheaper.law;
  const Matrix shares = cheaper.forward_shares();
  const double log_level = cheaper.proxy_log_strike(shares);
  Mode proxy(law, shares, cheaper.kind, Shape::indicator, log_level);
  if (!(proxy.log_bound > kNearSpreadLogBound)) return std::nullopt;
  proxy.shares = cheaper.shares_along(proxy.path);
  if (is_hedge(law, proxy.shares)) return std::nullopt;
  const std::optional<Matrix> direction = one_root_direction(cheaper, proxy.shares);
  if (!direction) return std::nullopt;
  const Conditioning given(cheaper, std::move(proxy), *direction);
  double speed = 0.0;
  for (const double own : largest_root_speeds(cheaper, given)) speed = std::max(speed, own);
  double variance = 0.0;
  double log_size = cheaper.log_strike;
  for (std::size_t i = 0; i < given.assets(); ++i) {
    if (cheaper.is_held(i)) variance = std::max(variance, law.given_clock()->covariance(i, i));
    log_size = log_add(log_size, cheaper.log_terms(0, i));
  }
  if (!(variance * law.grid.times[0] * (1.0 + square(speed)) < square(kMostRatioDeviation)))
    return std::nullopt;
  return by_hermite_rules(cheaper, given, cheaper.shape == Shape::vanilla ? log_size : 0.0,
                          std::min(tolerance, kLoosestGridTolerance));
}

Bounded spread_by_cubature(const Valuation& valuation, double tolerance) {
  const SignedSum& sum = *valuation.sum();
  const SignedSum cheaper = sum.as(sum.cheaper_side());
  if (std::optional<Bounded> value = spread_near_the_money(cheaper, tolerance)) {
    if (cheaper.kind != sum.kind) value = value->times(sum.parity_sign()) + sum.parity_offset();
    if (value->rel_error() <= std::min(tolerance, kLoosestGridTolerance)) return *value;
  }
  const SumWays ways = find_modes(cheaper, 0);
  if (ways.centres.front().log_bound > kImpossibleLogBound)
    return spread_by_rules(sum, cheaper, ways, tolerance);
  return cheaper.kind == sum.kind ? Bounded{} : sum.parity_offset();
}

}  // namespace

extern constexpr Route kSpreadCubature{"cubature", Method::automatic, is_small_spread,
                                       spread_by_cubature};

}  // namespace fartail::detail
