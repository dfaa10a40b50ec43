// Multiple importance sampling (Veach and Guibas 1995) over lines. A sample draws the clock, one of
// the lines at the nearest node, and the normals across that line. A point on it then counts by
// that line's share of the sum of all the lines' densities there. The shares add up to 1 at every
// point, so the estimate is unbiased even where those densities are only models of the true ones.
#include "portfolio/line_mixture.hpp"

namespace fartail::detail {
namespace {

// A line whose root lies this many deviations below its proxy's has met another way.
constexpr double kOtherWayLag = 1.0;
// Beyond this root two ways never coincide, and the normal's tail would underflow.
constexpr double kDeepestOverlap = 30.0;

/// The log of the density of the normals across a line over their own, at this squared length.
double log_widening_ratio(const ProxyLine& line, double across) {
  return 0.5 * across * (1.0 - 1.0 / line.widening) - line.log_volume;
}

/// The log of a line's density over the returns' own law, at a point whose normal parts are `noise`
/// times the root of the clock, from normals whose squares add up to `squares`. On X = x, where the
/// positions are `shares`, it is exact. Below x the proxy's root stands for the true one, and above
/// x a normal centred on it for the truncated one.
double log_line_ratio(const ProxyLine& line, Side side, double root_time, const Vector& noise,
                      double squares, const Vector& shares) {
  const double mean = root_time * line.tilted_mean;
  const double tilted =
      line.tilt
          ? root_time * (dot(line.tilt->weights, noise) - 0.5 * root_time * line.tilt->variance)
          : 0.0;
  if (side == Side::below) {
    const double depth = std::max(mean - line.root(root_time), 0.0);
    return tilted + 0.5 * square(depth) + std::log1p(depth);
  }
  const double open = dot(line.proxy->weights, noise) / line.deviation;
  if (side == Side::above) {
    const double depth = std::max(line.typical_root(root_time), 0.0);
    return depth * (open - 0.5 * depth) + log_widening_ratio(line, squares - square(open));
  }
  const double slope = kernels().dot(shares.size(), shares.data(), line.proxy->covariances.data());
  return tilted + 0.5 * square(open - mean) + kLogRootTwoPi +
         std::log(std::abs(slope) * root_time / line.deviation);
}

}  // namespace

LineMixture::LineMixture(const Holdings& holdings, double log_x, Side side,
                         const Integrands& integrands)
    : holdings_(holdings),
      log_x_(log_x),
      has_integrands_(integrands.size() > 0),
      loadings_(holdings.motion->covariance.loadings()),
      choice_(LineChoice::scan(*holdings.mixing, LineSearch(holdings, log_x, side, integrands),
                               lines_)) {}

double LineMixture::cost() const {
  const double d = holdings_.size();
  return 80.0 + d * (20.0 + holdings_.rank() / 75.0) + choice_.mean_lines * (20.0 + d / 4.0);
}

void LineMixture::draw(Side side, const Uniforms& levels, Panel& normals, TailDraws& draws) const {
  const std::size_t d = holdings_.size();
  LineChoice::Drawn drawn[kBatch];
  choice_.draw(levels, drawn);
  double open_level[kBatch + kPadding] = {};
  std::size_t dimension = choice_.dimensions();
  if (side != Side::equal) levels(dimension++, open_level);
  for (std::size_t f = 0; f < loadings_.rows(); ++f) {
    levels(dimension++, normals.row(f));
    kernels().normal_quantiles(kBatch, normals.row(f), normals.row(f));
  }
  Matrix noise(kBatch, d);
  kernels().add_product(kBatch, d, loadings_.rows(), 1.0, {normals.row(0), 1, normals.stride()},
                        loadings_.data(), d, noise.data(), d);

  Choice choices[kBatch];
  bool has_negative_slope = false;
  for (std::size_t i = 0; i < kBatch; ++i) {
    draws.log_weight[i] = drawn[i].log_weight;
    const std::vector<ProxyLine>& lines = lines_[drawn[i].turn];
    choices[i] = {drawn[i].root_time, &lines, &lines[drawn[i].line]};
    const ProxyLine& line = *choices[i].line;
    const double root_time = choices[i].root_time;
    const double* covariances = line.proxy->covariances.data();
    double* own = noise.row(i);
    if (line.tilt) kernels().add_scaled(d, root_time, line.tilt->covariances.data(), own);
    const double along = kernels().dot(d, line.proxy->weights.data(), own) / line.proxy->variance;
    kernels().add_scaled(d, -along, covariances, own);
    if (side == Side::above) {
      double squares = -square(along) * line.proxy->variance;
      for (std::size_t f = 0; f < loadings_.rows(); ++f) squares += square(normals.row(f)[i]);
      choices[i].across = line.widening * squares;
      const double width = std::sqrt(line.widening);
      for (std::size_t r = 0; r < d; ++r) own[r] *= width;
    }
    const double scale = root_time / line.deviation;
    for (std::size_t r = 0; r < d; ++r) {
      draws.intercepts.row(r)[i] =
          holdings_.levels[r] - log_x_ + root_time * (own[r] + root_time * holdings_.drift[r]);
      draws.slopes.row(r)[i] = scale * covariances[r];
      has_negative_slope = has_negative_slope || (covariances[r] < 0.0 && r < holdings_.held);
    }
    draws.root[i] = line.root(root_time);
  }
  draws.find_roots(has_negative_slope);
  if (side == Side::below && !has_integrands_) return;
  draws.atom_count = side != Side::below && has_negative_slope ? 2 : 1;
  place_atoms(side, choices, open_level, draws);
  if (side == Side::above) reach_overlaps(choices, open_level, draws);
  weigh_atoms(side, choices, noise, draws);
}

void LineMixture::place_atoms(Side side, const Choice* choices, const double* levels,
                              TailDraws& draws) {
  Intervals intervals(kBatch);
  for (std::size_t a = 0; a < draws.atom_count; ++a) {
    double* place = draws.atoms.row(a);
    double* log_mass = draws.atom_log_weights.row(a);
    const auto mean = [&](std::size_t i) {
      return choices[i].root_time * choices[i].line->tilted_mean;
    };
    if (side == Side::equal) {
      std::copy_n(a == 0 ? draws.root.data() : draws.low.data(), kBatch, place);
      std::fill_n(log_mass, kBatch, 0.0);
      continue;
    }
    for (std::size_t i = 0; i < kBatch; ++i) {
      // The lower half line is mirrored, so that the same level goes equally deep into both.
      const Interval part = side == Side::below
                                ? draws.interval(i)
                                : Interval{a == 0 ? draws.root[i] : -draws.low[i], kInfinity};
      intervals.set(i, {part.low - mean(i), part.high - mean(i), part.width});
    }
    kernels().truncated_quantiles(kBatch, intervals.arrays(), levels, place, log_mass);
    for (std::size_t i = 0; i < kBatch; ++i) place[i] = a == 0 ? place[i] + mean(i) : -place[i];
  }
}

// Where another way has lifted the portfolio already, the line's share grows towards its own
// proxy's root, which a truncated normal seldom reaches. So half of those atoms are centred on that
// root.
void LineMixture::reach_overlaps(const Choice* choices, const double* levels, TailDraws& draws) {
  for (std::size_t i = 0; i < kBatch; ++i) {
    const double depth = choices[i].line->typical_root(choices[i].root_time);
    const double root = draws.root[i];
    if (choices[i].lines->size() == 1 || root > kDeepestOverlap ||
        !(depth > std::max(root, 0.0) + kOtherWayLag))
      continue;
    const bool is_deep = levels[i] > 0.5;
    const double centre = is_deep ? depth : 0.0;
    const double level = 2.0 * levels[i] - (is_deep ? 1.0 : 0.0);
    const double place = centre - normal_quantile(level * std::exp(log_normal_tail(root - centre)));
    draws.atoms.row(0)[i] = place;
    draws.atom_log_weights.row(0)[i] =
        kLogTwo - log_add(-log_normal_tail(root),
                          depth * (place - 0.5 * depth) - log_normal_tail(root - depth));
  }
}

void LineMixture::weigh_atoms(Side side, const Choice* choices, const Matrix& noise,
                              TailDraws& draws) const {
  const std::size_t d = holdings_.size();
  Vector point(d);
  Vector shares(side == Side::equal ? holdings_.held : 0);
  Buffer scratch(holdings_.held);
  Vector logs;
  for (std::size_t a = 0; a < draws.atom_count; ++a) {
    for (std::size_t i = 0; i < kBatch; ++i) {
      const auto& [root_time, lines, line, across] = choices[i];
      const double open = draws.atoms.row(a)[i];
      double& log_weight = draws.atom_log_weights.row(a)[i];
      if (!(std::abs(open) < TailDraws::kFarthestRoot && log_weight > -kInfinity)) {
        log_weight = -kInfinity;
        continue;
      }
      std::copy_n(noise.row(i), d, point.data());
      kernels().add_scaled(d, open / line->deviation, line->proxy->covariances.data(),
                           point.data());
      for (std::size_t r = 0; r < shares.size(); ++r)
        scratch[r] = std::min(0.0, draws.intercepts.row(r)[i] + draws.slopes.row(r)[i] * open);
      kernels().exp(shares.size(), scratch.data(), 0.0, scratch.data());
      std::copy_n(scratch.data(), shares.size(), shares.data());
      logs.clear();
      const double squares = across + square(open);
      for (const ProxyLine& other : *lines) {
        logs.push_back(other.log_chance +
                       log_line_ratio(other, side, root_time, point, squares, shares));
      }
      const double mixture = log_sum(logs.data(), logs.size());
      if (side != Side::equal) {
        // The line's model over its true density, which is its tilt over the mass on the line.
        log_weight += logs[line - lines->data()] - line->log_chance;
        if (side == Side::above) log_weight -= log_widening_ratio(*line, across);
        if (line->tilt) {
          log_weight -= root_time *
                        (dot(line->tilt->weights, point) - 0.5 * root_time * line->tilt->variance);
        }
      }
      log_weight = std::isfinite(mixture) ? log_weight - mixture + draws.log_weight[i] : -kInfinity;
    }
  }
}

}  // namespace fartail::detail
