// Student's bivariate probabilities near the centre, as sums of triangles with a vertex there.
#include "numerics/plackett.hpp"

namespace fartail::detail {
namespace {

// The two triangles leave an absolute error, so they serve down to this probability.
constexpr double kLeastByTriangles = 2e-3;
// Past this need of nodes, a rectangle's quadrants are quicker than its edges. From this quadratic
// form on, the poles of 1 / f are far enough from the edges to be left in.
constexpr double kMostEdgeNodes = 28.0;
constexpr double kLeastFarForm = 4.0;

/// The angle of (x, y) for x > 0, to an absolute error of a few roundings. Unlike the library's it
/// vectorises: four rotations towards the axis leave a short series.
inline double quick_angle(double x, double y) {
  double angle = 0.0;
  const auto rotate = [&](double step, double tangent) {
    const double signed_tangent = std::copysign(tangent, y);
    angle += std::copysign(step, y);
    const double next = x + signed_tangent * y;
    y -= signed_tangent * x;
    x = next;
  };
  rotate(kPi / 4, 1.0);
  rotate(kPi / 8, 0.41421356237309503);
  rotate(kPi / 16, 0.198912367379658);
  rotate(kPi / 32, 0.09849140335716425);
  const double t = y / x;
  const double s = t * t;
  const double rest = 1.0 / 7 - s * (1.0 / 9 - s * (1.0 / 11 - s * (1.0 / 13)));
  return angle + t * (1.0 - s * (1.0 / 3 - s * (0.2 - s * rest)));
}

/// The integrals of n <= 2 kBatch triangles (see by_triangles) for an even df, by Dunnett and
/// Sobel's (1954) finite series.
void triangle_series(double df, std::size_t n, const double* h, const double* g, double* out) {
  double integrals[2 * kBatch];  // of (1 + t^2)^-m from 0 to z
  double edges[2 * kBatch];      // z (1 + z^2)^-m
  double factors[2 * kBatch];
  for (std::size_t i = 0; i < n; ++i) {
    const double root = std::sqrt(df + h[i] * h[i]);
    const double inverse = 1.0 / root;
    integrals[i] = quick_angle(root, g[i]);
    edges[i] = g[i] * inverse;
    factors[i] = h[i] * inverse;
    out[i] = factors[i] * integrals[i];
  }
  if (df == 2.0) return;
  double ratios[2 * kBatch];
  double shrinks[2 * kBatch];
  for (std::size_t i = 0; i < n; ++i) {
    ratios[i] = df / (df + h[i] * h[i]);
    shrinks[i] = 1.0 / (1.0 + square(edges[i]));
  }
  for (int twice_m = 2; twice_m < df; twice_m += 2) {
    const double share = 1.0 / twice_m;
    for (std::size_t i = 0; i < n; ++i) {
      edges[i] *= shrinks[i];
      factors[i] *= ratios[i];
      integrals[i] += (edges[i] - integrals[i]) * share;
      out[i] += factors[i] * integrals[i];
    }
  }
}

}  // namespace

void Plackett::student_quadrants(double rho, std::size_t n, const Quadrant* given,
                                 Approximation* out) {
  const double inverse = 1.0 / std::sqrt((1.0 - rho) * (1.0 + rho));
  const double angle = std::asin(rho);
  double h[2 * kBatch] = {};
  double g[2 * kBatch] = {};
  for (std::size_t i = 0; i < n; ++i) {
    const auto& [a, b, side, scale] = given[i];
    h[2 * i] = a.x;
    h[2 * i + 1] = b.x;
    g[2 * i] = (b.x - side * rho * a.x) * inverse;
    g[2 * i + 1] = (a.x - side * rho * b.x) * inverse;
  }
  double series[2 * kBatch];
  if (df_ && has_finite_series_) triangle_series(*df_, 2 * n, h, g, series);
  for (std::size_t i = 0; i < n; ++i) {
    const auto& [a, b, side, scale] = given[i];
    if (!(std::abs(a.x) + std::abs(b.x) < kFarthest)) {
      out[i] = Approximation::unknown();
      continue;
    }
    if (std::max(std::min(a.cdf(), b.cdf()), scale) > kLeastByTriangles) {
      const double start = 0.5 * (a.cdf() + b.cdf()) - 0.25 + side * angle * kInverseTurn;
      Approximation found =
          has_finite_series_
              ? Approximation{start + (series[2 * i] + series[2 * i + 1]) * kInverseTurn}
              : by_triangles(start, h + 2 * i, g + 2 * i, scale);
      found.rounding = kEpsilon * (4.0 + inverse);
      out[i] = found;
      if (std::max(found.value, scale) > kLeastByTriangles && has_settled(found, scale)) continue;
    }
    out[i] = by_paths(side * rho, given[i]);
  }
}

// In uncorrelated coordinates the perpendiculars from the origin to the two edges cut out two right
// triangles with a common vertex at the corner (Owen 1956). The one with the legs h and g has the
// mass h / (2 pi) times the integral of (1 - k(f)) / f at f = h^2 + t^2, over 0 < t < g. That is
// smooth, whatever h.
Approximation Plackett::by_triangles(double start, const double* h, const double* g, double scale) {
  const Edge edges[] = {{h[0], 0.0, g[0]}, {h[1], 0.0, g[1]}};
  // The integrand changes on the scale of 3, or of the root of a smaller df + h^2.
  double span = 0.0;
  for (const Edge& it : edges)
    span = std::max(
        span, square(it.length) / std::min(df_.value_or(kInfinity) + square(it.distance), 9.0));
  const double nodes = 6.0 + 6.0 * std::sqrt(span);
  if (nodes > LadderRule::kMostNodes) return Approximation::unknown();
  const auto integral = [&](const LadderRule& rule) {
    return along(rule, 2, edges, false).add(1.0, {start});
  };
  return climb_ladder(LadderRule::level_with(nodes), integral,
                      [&](const Approximation& it) { return has_settled(it, scale); });
}

Approximation Plackett::along(const LadderRule& rule, std::size_t count, const Edge* edges,
                              bool is_far) {
  const std::size_t n = rule.size;
  double* forms = rows_.row(0);
  double* weights = rows_.row(1);
  for (std::size_t k = 0; k < count; ++k) {
    const auto [h, first, length] = edges[k];
    const double front = h * length * kInverseTurn;
    for (std::size_t i = 0; i < n; ++i) {
      const double form = h * h + square(first + length * rule.nodes[i]) + kFlushed;
      forms[k * n + i] = form;
      weights[k * n + i] = front * rule.weights[i] / form;
    }
  }
  log_kernels(count * n, forms);
  const Kernels& kernel = kernels();
  kernel.exp(count * n, forms, 0.0, forms);
  Approximation sum;
  if (!is_far) {
    for (std::size_t i = 0; i < count * n; ++i) forms[i] -= 1.0;
    // That leaves the rounding of each edge's angle.
    for (std::size_t k = 0; k < count; ++k)
      sum.rounding += kEpsilon * std::min(1.0, std::abs(edges[k].length / edges[k].distance) / kPi);
  }
  for (std::size_t k = 0; k < count; ++k) {
    sum.add(-1.0, Approximation::of(kernel.dot(n, weights + k * n, forms + k * n)));
  }
  return sum;
}

// The triangles on one edge join up, and the margins drop out. Seen from outside, the angles of the
// edges add up to 0, so that far away only k(f) need be integrated.
Approximation Plackett::rectangle(double rho, const Interval& first, const Interval& second) {
  const double determinant = (1.0 - rho) * (1.0 + rho);
  const double inverse = 1.0 / std::sqrt(determinant);
  const auto edge = [&](double sign, double bound, const Interval& other) {
    return Edge{sign * bound, (other.low - rho * bound) * inverse, other.width * inverse};
  };
  const Edge edges[] = {edge(1.0, first.high, second), edge(-1.0, first.low, second),
                        edge(1.0, second.high, first), edge(-1.0, second.low, first)};
  bool is_outside = false;
  double least = kInfinity;
  for (const auto& [h, start, length] : edges) {
    is_outside = is_outside || h < 0.0;
    least = std::min(least, h * h + square(std::clamp(0.0, start, start + length)));
  }
  const double span = std::max(first.width, second.width) * inverse;
  const double nodes = 5.0 + 2.0 * span / std::sqrt(std::min(df_.value_or(kInfinity), 1.0));
  if (nodes > kMostEdgeNodes) return Approximation::unknown();
  const bool is_far = is_outside && least > kLeastFarForm;
  Approximation found = climb_ladder(
      LadderRule::level_with(nodes),
      [&](const auto& rule) { return along(rule, 4, edges, is_far); },
      [](const Approximation& it) { return has_settled(it, 0.0); });
  // The ends of the edges are rounded too, which counts for more as rho nears 1.
  found.rounding = found.rounding * (1.0 + 0.1 / determinant) + kFlushed;
  return found;
}

}  // namespace fartail::detail
