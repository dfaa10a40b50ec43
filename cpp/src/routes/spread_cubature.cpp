// A small sum with shorts on one date. The rules cover every point that could count, so the modes
// only set their direction, steps and scale.
#include "routes/cubature_rule.hpp"
#include "sums/signed_direction.hpp"

namespace fartail::detail {
namespace {

// A random clock counts as an asset.
constexpr std::size_t kMostSpreadCubatureAssets = 4;
// Within this rate function of the mean, about three deviations, one proxy describes the sum well
// enough. A value that then falls short of its bound by the second number, in logs, shows it did not.
constexpr double kNearSpreadRate = 4.5;
constexpr double kNearSpreadShortfall = 6.0;
// The dual of an event that cannot happen is unbounded, and only rounding stops its fall.
constexpr double kImpossibleLogBound = -1e12;
// Steps allow for this share of the root's largest speed, which it has only far from the modes.
constexpr double kRootSpeedShare = 0.25;
// Without a direction of one root, the root is taken to be no faster than this.
constexpr double kKinkedRootSpeed = 4.0;
// A mode this far below the best, in logs, need not be resolved from the start.
constexpr double kMinorModeDepth = 12.0;

bool is_small_spread(const Valuation& valuation) {
  const SignedSum* sum = valuation.sum();
  if (sum == nullptr || !sum->has_shorts() || sum->law->given_clock() == nullptr ||
      sum->law->grid.steps() > 1 || valuation.on.assets() > kMostRotatedAssets)
    return false;
  const std::size_t clocks = sum->law->given_clock()->clock->density(1.0) ? 1 : 0;
  return valuation.on.held.size() + clocks <= kMostSpreadCubatureAssets &&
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

double rate_function_at(const Mode& mode) {
  return kernels().dot(mode.path.size(), mode.tilt.data(), mode.path.data()) - mode.log_mgf;
}

Bounded spread_by_cubature(const Valuation& valuation, double tolerance) {
  const SignedSum& sum = *valuation.sum();
  const SignedSum cheaper = sum.as(sum.cheaper_side());
  const Mode first = mode_with(cheaper, cheaper.forward_shares());
  if (rate_function_at(first) < kNearSpreadRate && first.log_bound > kImpossibleLogBound) {
    const Bounded value = spread_by_rules(sum, cheaper, SumWays::only(first), tolerance);
    if (value.log_size() > first.log_bound - kNearSpreadShortfall) return value;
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
