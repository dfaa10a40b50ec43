#include "sums/modes.hpp"

namespace fartail::detail {
namespace {

// Each point of a ridge adds a density to every path.
constexpr std::size_t kMostRidgePoints = 64;
// With shorts, each move of a search solves a convex problem, and so fewer are affordable.
constexpr double kMoveShareWithShorts = 0.1;

Mode mode_of(const SignedSum& sum, Matrix shares, bool with_path) {
  if (sum.has_shorts() && sum.law->steps() != nullptr) return exchange_mode(sum, std::move(shares));
  const double log_strike = sum.proxy_log_strike(shares);
  return {*sum.law, std::move(shares), sum.kind, sum.shape, log_strike, with_path};
}

Proxies proxies_of(const SignedSum& sum) {
  return {[&sum](const Matrix& path) { return sum.shares_along(path); },
          [&sum](Matrix shares) { return mode_of(sum, std::move(shares), true); }};
}

/// The terms that a start puts all the weight of the side received on.
struct Corner {
  std::size_t first_asset;
  std::size_t last_asset;
  std::size_t first_step;
  std::size_t last_step;
  bool with_strike = false;
};

/// All terms; each asset over all dates, and on the last alone; ever earlier single dates; and the
/// strike alone.
std::vector<Corner> corners_of(const SignedSum& sum) {
  const std::size_t m = sum.log_terms.rows();
  const std::size_t d = sum.log_terms.cols();
  const bool by_date = m > 1 && sum.row_share == 0.0;
  std::vector<Corner> corners{{0, d, 0, m, true}};
  for (std::size_t i = 0; i < d && d > 1; ++i) {
    if (!sum.receives(i)) continue;
    corners.push_back({i, i + 1, 0, m});
    if (by_date) corners.push_back({i, i + 1, m - 1, m});
  }
  for (std::size_t end = m; end > 0 && by_date; end /= 4) corners.push_back({0, d, end - 1, end});
  if (sum.receives_strike() && sum.log_strike > -kInfinity) corners.push_back({0, 0, 0, 0, true});
  return corners;
}

Matrix shares_at(const SignedSum& sum, const Corner& corner) {
  Matrix mask(sum.log_terms.rows(), sum.log_terms.cols(), -kInfinity);
  for (std::size_t j = corner.first_step; j < corner.last_step; ++j) {
    std::fill(mask.row(j) + corner.first_asset, mask.row(j) + corner.last_asset, 0.0);
  }
  for (std::size_t t = 0; t < mask.size(); ++t) {
    if (!sum.receives(t % mask.cols())) mask.data()[t] = 0.0;
  }
  if (corner.with_strike || !sum.receives_strike()) return sum.shares_along(mask);
  SignedSum terms_alone = sum;
  terms_alone.log_strike = -kInfinity;
  return terms_alone.shares_along(mask);
}

/// Tilts under which a weighted payoff is bounded: each term received is a numeraire.
TiltMixture bounding_tilts(const SignedSum& sum) {
  Matrix received = sum.log_terms;
  if (sum.has_shorts() && sum.shape == Shape::indicator)
    return TiltMixture::untilted(received.rows(), received.cols());
  for (std::size_t t = 0; t < received.size(); ++t) {
    if (!sum.receives(t % received.cols())) received.data()[t] = -kInfinity;
  }
  TiltMixture mixture = share_measures(received);
  if (sum.receives_strike()) mixture.add_component(sum.log_strike, std::vector<TiltMixture::Leg>{});
  return mixture;
}

}  // namespace

Mode mode_with(const SignedSum& sum, Matrix shares) {
  return mode_of(sum, std::move(shares), false);
}

Mode first_mode(const SignedSum& sum) {
  if (sum.is_log_linear()) return mode_with(sum, sum.forward_shares());
  if (!sum.is_log_concave()) return ascend(proxies_of(sum), sum.forward_shares());
  const bool has_dual = sum.row_share == 0.0 && sum.law->steps() != nullptr;
  return has_dual ? mode_with(sum, put_shares(sum))
                  : descend(proxies_of(sum), sum.forward_shares());
}

SumWays find_modes(const SignedSum& sum, std::size_t ridge_points) {
  if (sum.is_log_concave()) return SumWays::only(first_mode(sum));
  const std::vector<Corner> corners = corners_of(sum);
  return ascend_from_each(
      proxies_of(sum), corners.size(), [&](std::size_t k) { return shares_at(sum, corners[k]); },
      ridge_points, sum.has_shorts() ? kMoveShareWithShorts : 1.0);
}

TiltMixture share_measures(const Matrix& log_terms) {
  TiltMixture mixture(log_terms.rows(), log_terms.cols());
  for (std::size_t i = 0; i < log_terms.cols(); ++i) {
    if (log_terms(0, i) == -kInfinity) continue;
    Vector unit(log_terms.cols(), 0.0);
    unit[i] = 1.0;
    const std::size_t row = mixture.add_parameter(std::move(unit));
    for (std::size_t j = 0; j < log_terms.rows(); ++j) {
      mixture.add_component(log_terms(j, i), std::vector<TiltMixture::Leg>{{j + 1, row}});
    }
  }
  return mixture;
}

TiltMixture sum_tilts(const SignedSum& sum) {
  return sum_tilts(sum, find_modes(sum, kMostRidgePoints));
}

TiltMixture sum_tilts(const SignedSum& sum, const SumWays& ways) {
  TiltMixture mixture(sum.log_terms.rows(), sum.log_terms.cols());
  for (std::size_t k = 0; k < ways.centres.size(); ++k)
    mixture.add_component(ways.log_weights[k], ways.centres[k].tilt);
  mixture.rare_parts = ways.rare_parts;
  if (!sum.is_log_concave()) mixture.blend(bounding_tilts(sum), kDefensiveShare);
  return mixture;
}

}  // namespace fartail::detail
