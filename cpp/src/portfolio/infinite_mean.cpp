// At a long clock t the returns are t y, and X <= x becomes y <= 0 on the positions held. By
// Varadhan's lemma the mean given t then grows like exp(kappa t), where kappa is the maximum of
// u'y - (y - drift)' inv(cov) (y - drift) / 2 over that orthant, or over its faces if X = x.
#include "portfolio/infinite_mean.hpp"

#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

// kappa is a difference, and is known to this share of its terms.
constexpr double kGrowthRounding = 1e-12;

}  // namespace

bool has_infinite_mean(const Holdings& holdings, const LogCombination& integrand, Side side) {
  const auto tail = holdings.mixing->tail();
  const double unconditional = integrand.trend + 0.5 * integrand.variance;
  if (!tail || integrand.is_bounded || std::isfinite(holdings.mixing->log_mgf(unconditional)))
    return false;
  // The orthant, in deviations from the mean under the integrand's tilt.
  std::vector<Interval> box(holdings.held, {-kInfinity, kInfinity, kInfinity});
  double nearest_face = kInfinity;
  for (std::size_t i = 0; i < holdings.held; ++i) {
    if (holdings.deviations[i] == 0.0 && holdings.drift[i] > 0.0) return false;
    if (holdings.deviations[i] == 0.0) continue;
    box[i].high = -(holdings.drift[i] + integrand.covariances[i]) / holdings.deviations[i];
    nearest_face = std::min(nearest_face, box[i].high);
  }
  double distance = side == Side::equal ? nearest_face : 0.0;
  std::size_t faces = side == Side::equal ? 1 : 0;
  if (nearest_face < 0.0) {
    const NearestPoint nearest = nearest_point(holdings.cov().correlation(), box);
    if (!nearest.feasible) return false;
    distance = nearest.distance;
    faces = binding_set(nearest, box).active.size();
  }
  const double excess = unconditional - 0.5 * square(distance) - tail->rate;
  if (std::abs(excess) > kGrowthRounding * (std::abs(integrand.trend) + integrand.variance))
    return excess > 0.0;
  // On the edge the slower factors decide, and each face that binds gives one of 1 / sqrt(t).
  return tail->root > 0.0 || tail->power - 0.5 * faces >= -1.0;
}

}  // namespace fartail::detail
