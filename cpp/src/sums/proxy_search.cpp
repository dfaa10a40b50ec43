// A mode is a fixed point: the proxy's own dominating path must give the proxy's shares
// (Glasserman, Heidelberger and Shahabuddin 1999).
#include "sums/proxy_search.hpp"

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

double distance(const Matrix& a, const Matrix& b) {
  double total = 0.0;
  for (std::size_t t = 0; t < a.size(); ++t) total += std::abs(a.data()[t] - b.data()[t]);
  return total;
}

Vector entries_of(const Matrix& matrix) { return {matrix.data(), matrix.data() + matrix.size()}; }

/// A place is a matrix of shares, and its component is the best tilt of their proxy. Moving a
/// call's proxy to touch the sum on its own dominating path can only raise its bound.
class ShareLandscape final : public Landscape {
 public:
  ShareLandscape(const Proxies& proxies, const Matrix& shape)
      : proxies_(proxies), rows_(shape.rows()), cols_(shape.cols()) {}

  // A state is the dominating path, then the tilt's multiple of each of its values, then the
  // cumulant there.
  Way at(Vector place) override {
    const Mode mode = mode_at(place);
    Vector state = entries_of(mode.path);
    const double* tilt = mode.tilt.data();
    for (std::size_t t = 0; t < place.size(); ++t)
      state.push_back(tilt[t] - (t + cols_ < place.size() ? tilt[t + cols_] : 0.0));
    state.push_back(mode.log_mgf);
    return {std::move(place), mode.log_bound, std::move(state)};
  }

  Way uphill(const Way& from) override {
    return at(entries_of(proxies_.shares_along(matrix_of(from.state))));
  }

  double divergence(const Way& point, const Way& centre) const override {
    const auto log_density = [&, n = point.place.size()](const Way& of) {
      return kernels().dot(n, &of.state[n], point.state.data()) - of.state.back();
    };
    return log_density(point) - log_density(centre);
  }

  Mode mode_at(const Vector& place) const { return proxies_.mode_with(matrix_of(place)); }

 private:
  Matrix matrix_of(const Vector& entries) const {
    Matrix matrix(rows_, cols_);
    std::copy_n(entries.data(), matrix.size(), matrix.data());
    return matrix;
  }

  const Proxies& proxies_;
  std::size_t rows_;
  std::size_t cols_;
};

}  // namespace

Mode::Mode(const Law& law, Matrix of_terms, Kind kind, Shape shape, double log_strike,
           bool with_path)
    : shares(std::move(of_terms)) {
  const auto form = law.log_mgf(shares);
  const LinearForm::Optimum optimum = form->optimum(kind, shape, log_strike);
  u = optimum.u;
  tilt = form->tilt(u);
  log_bound = optimum.log_bound;
  if (!with_path) return;
  path = form->mean_path(u);
  log_mgf = form->at(u).value;
}

// The move to the shares along the path overshoots, so it is halved until it lowers the bound.
Mode descend(const Proxies& proxies, Matrix start) {
  Mode best = proxies.mode_with(start);
  double length = 1.0;
  for (int iteration = 0; iteration < kMostMoves && length > kSettled; ++iteration) {
    check_cancelled();
    Matrix shares = proxies.shares_along(best.path);
    if (!(distance(start, shares) > kSettled)) break;
    for (std::size_t t = 0; t < shares.size(); ++t)
      shares.data()[t] = length * shares.data()[t] + (1.0 - length) * start.data()[t];
    Mode trial = proxies.mode_with(shares);
    if (trial.log_bound < best.log_bound) {
      best = std::move(trial);
      start = std::move(shares);
    } else {
      length *= 0.5;
    }
  }
  return best;
}

Mode ascend(const Proxies& proxies, const Matrix& start) {
  ShareLandscape landscape(proxies, start);
  return landscape.mode_at(climb(landscape, landscape.at(entries_of(start))).place);
}

SumWays ascend_from_each(const Proxies& proxies, std::size_t starts,
                         const std::function<Matrix(std::size_t)>& start, std::size_t ridge_points,
                         double work_share) {
  const Matrix first = start(0);
  ShareLandscape landscape(proxies, first);
  const auto moves = static_cast<std::size_t>(work_share * kSearchWork / first.size() /
                                              (kTermWork + first.cols()));
  Ways ways = find_ways(landscape, starts, [&](std::size_t k) { return entries_of(start(k)); },
                        {moves, starts, ridge_points});
  // No proxy attains a strike so far out that its bound has left the range of a double.
  if (ways.centres.empty()) return SumWays::only(proxies.mode_with(first));
  SumWays found{{}, ways.modes, std::move(ways.log_weights), std::move(ways.gaps.rare_parts)};
  for (const Way& centre : ways.centres) found.centres.push_back(landscape.mode_at(centre.place));
  return found;
}

}  // namespace fartail::detail
