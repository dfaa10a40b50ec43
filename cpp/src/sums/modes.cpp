// A mode is a fixed point: the proxy's own dominating path must give the proxy's shares
// (Glasserman, Heidelberger and Shahabuddin 1999).
#include "sums/modes.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// A change of the shares, in the 1-norm, that no longer changes the variance.
constexpr double kSettled = 1e-4;
constexpr int kMostMoves = 100;
// Multiplications, a tenth of a second, within which every start is climbed. A term's exponential
// and logarithm count as this many.
constexpr double kSearchWork = 3e8;
constexpr double kTermWork = 200.0;
// Each point of a ridge adds a density to every path.
constexpr std::size_t kMostRidgePoints = 64;

/// Whether the payoff is log-concave. It then has one mode, whose own tilt bounds its weights.
bool is_log_concave(const SignedSum& sum) {
  return sum.is_log_linear() || (sum.kind == Kind::put && !sum.has_shorts());
}

double distance(const Matrix& a, const Matrix& b) {
  double total = 0.0;
  for (std::size_t t = 0; t < a.size(); ++t) total += std::abs(a.data()[t] - b.data()[t]);
  return total;
}

/// The shares along the dominating path of a mode's proxy.
Matrix next_shares(const SignedSum& sum, const Mode& mode) {
  return sum.shares_along(sum.law->log_mgf(mode.shares)->mean_path(mode.u));
}

/// A place is a matrix of shares, and its component is the best tilt of their proxy. Moving a
/// call's proxy to touch the sum on its own dominating path can only raise its bound.
class ShareLandscape final : public Landscape {
 public:
  explicit ShareLandscape(const SignedSum& sum) : sum_(sum) {}

  Way at(Vector place) override {
    const Matrix shares = matrix_of(place);
    const auto form = sum_.law->log_mgf(shares);
    const auto [u, log_bound] = form->optimum(sum_.kind, sum_.shape, sum_.proxy_log_strike(shares));
    Vector state = entries_of(form->mean_path(u));
    state.insert(state.end(), {u, form->at(u).value});
    return {std::move(place), log_bound, std::move(state)};
  }

  Way uphill(const Way& from) override {
    return at(entries_of(sum_.shares_along(matrix_of(from.state))));
  }

  double divergence(const Way& point, const Way& centre) const override {
    const auto log_density = [&, n = point.place.size()](const Way& of) {
      return of.state[n] * kernels().dot(n, of.place.data(), point.state.data()) - of.state[n + 1];
    };
    return log_density(point) - log_density(centre);
  }

  Mode mode_at(const Way& way) const { return mode_with(sum_, matrix_of(way.place)); }
  static Vector entries_of(const Matrix& matrix) {
    return {matrix.data(), matrix.data() + matrix.size()};
  }

 private:
  Matrix matrix_of(const Vector& entries) const {
    Matrix matrix(sum_.log_terms.rows(), sum_.log_terms.cols());
    std::copy_n(entries.data(), matrix.size(), matrix.data());
    return matrix;
  }

  // A state is the dominating path, then u, then the cumulant there.
  const SignedSum& sum_;
};

/// For a put the same move overshoots, so it is halved until it lowers the bound.
Mode descend(const SignedSum& sum) {
  Mode best = mode_with(sum, sum.forward_shares());
  double length = 1.0;
  for (int iteration = 0; iteration < kMostMoves && length > kSettled; ++iteration) {
    check_cancelled();
    Matrix shares = next_shares(sum, best);
    if (!(distance(best.shares, shares) > kSettled)) break;
    for (std::size_t t = 0; t < shares.size(); ++t) {
      shares.data()[t] = length * shares.data()[t] + (1.0 - length) * best.shares.data()[t];
    }
    Mode trial = mode_with(sum, std::move(shares));
    if (trial.log_bound < best.log_bound) {
      best = std::move(trial);
    } else {
      length *= 0.5;
    }
  }
  return best;
}

/// The terms that a start puts all the weight on.
struct Corner {
  std::size_t first_asset;
  std::size_t last_asset;
  std::size_t first_step;
  std::size_t last_step;
};

/// All terms; each long asset over all dates, and on the last alone; and ever earlier single dates.
std::vector<Corner> corners_of(const SignedSum& sum) {
  const std::size_t m = sum.log_terms.rows();
  const std::size_t d = sum.log_terms.cols();
  const bool by_date = m > 1 && sum.row_share == 0.0;
  std::vector<Corner> corners{{0, d, 0, m}};
  for (std::size_t i = 0; i < d && d > 1; ++i) {
    if (sum.log_terms(0, i) == -kInfinity || sum.is_short(i)) continue;
    corners.push_back({i, i + 1, 0, m});
    if (by_date) corners.push_back({i, i + 1, m - 1, m});
  }
  for (std::size_t end = m; end > 0 && by_date; end /= 4) corners.push_back({0, d, end - 1, end});
  return corners;
}

Vector shares_at(const SignedSum& sum, const Corner& corner) {
  Matrix mask(sum.log_terms.rows(), sum.log_terms.cols(), -kInfinity);
  for (std::size_t j = corner.first_step; j < corner.last_step; ++j) {
    std::fill(mask.row(j) + corner.first_asset, mask.row(j) + corner.last_asset, 0.0);
  }
  return ShareLandscape::entries_of(sum.shares_along(mask));
}

}  // namespace

Mode mode_with(const SignedSum& sum, Matrix shares) {
  const auto form = sum.law->log_mgf(shares);
  const auto optimum = form->optimum(sum.kind, sum.shape, sum.proxy_log_strike(shares));
  return {std::move(shares), optimum.u, form->tilt(optimum.u), optimum.log_bound};
}

Mode first_mode(const SignedSum& sum) {
  if (sum.is_log_linear()) return mode_with(sum, sum.forward_shares());
  if (is_log_concave(sum)) {
    const bool has_dual = sum.row_share == 0.0 && sum.law->steps() != nullptr;
    return has_dual ? mode_with(sum, put_shares(sum)) : descend(sum);
  }
  ShareLandscape landscape(sum);
  return landscape.mode_at(
      climb(landscape, landscape.at(ShareLandscape::entries_of(sum.forward_shares()))));
}

SumWays find_modes(const SignedSum& sum, std::size_t ridge_points) {
  if (is_log_concave(sum)) return {{first_mode(sum)}, 1, {0.0}, {}};
  ShareLandscape landscape(sum);
  const std::vector<Corner> corners = corners_of(sum);
  const auto moves = static_cast<std::size_t>(kSearchWork / sum.log_terms.size() /
                                              (kTermWork + sum.log_terms.cols()));
  Ways ways = find_ways(landscape, corners.size(),
                        [&](std::size_t k) { return shares_at(sum, corners[k]); },
                        {moves, corners.size(), ridge_points});
  // No proxy attains a strike so far out that its bound has left the range of a double.
  if (ways.centres.empty()) return {{mode_with(sum, sum.forward_shares())}, 1, {0.0}, {}};
  SumWays found{{}, ways.modes, std::move(ways.log_weights), std::move(ways.rare_parts)};
  for (const Way& centre : ways.centres) found.centres.push_back(landscape.mode_at(centre));
  return found;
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
  TiltMixture mixture(sum.log_terms.rows(), sum.log_terms.cols());
  const SumWays ways = find_modes(sum, kMostRidgePoints);
  for (std::size_t k = 0; k < ways.centres.size(); ++k)
    mixture.add_component(ways.log_weights[k], ways.centres[k].tilt);
  mixture.rare_parts = ways.rare_parts;
  if (!is_log_concave(sum)) mixture.blend(share_measures(sum.log_terms), kDefensiveShare);
  return mixture;
}

}  // namespace fartail::detail
