#include "gaussian/ordinary_box.hpp"

#include <array>
#include <utility>

namespace fartail::detail {
namespace {

// The bound on rounding is about ten times the rounding itself. Student's quadrature integrates
// over the radius too, and is that much less accurate.
constexpr double kMostNormalRounding = 2e-12;
constexpr double kMostStudentRounding = 5e-11;
// The gap is the coarser rule's error, and the finer has half as many digits again.
constexpr double kMostGap = 1e-10;
// A rectangle is taken to be no less than this share of its largest quadrant.
constexpr double kShareOfQuadrant = 0.02;
// One of three coordinates is integrated directly if its interval spans no more than this many of
// its deviations given the others. For one of two that is slower, and pays only where the quadrants
// might cancel.
constexpr double kWidestSpan = 5.0;
constexpr double kWidestStrip = 0.3;
// Below this the factors of a matrix of three rows have lost too many digits.
constexpr double kLeastDeterminant = 1e-6;

/// Whether it is neither empty nor the whole line, with its finite ends in range.
bool is_ordinary(const Interval& it) {
  const double near = std::min(std::abs(it.low), std::abs(it.high));
  const double far = std::max(std::abs(it.low), std::abs(it.high));
  return !it.empty() && near < Plackett::kFarthest &&
         (far < Plackett::kFarthest || far == kInfinity);
}

/// Integrates a positive function over an interval of `span` conditional deviations.
template <class Integral>
Approximation over_span(double span, double determinant, const Integral& integral) {
  // A normal density needs about this many nodes.
  Approximation found =
      climb_ladder(LadderRule::level_with(5.0 + 2.0 * span), integral,
                   [](const Approximation& it) { return it.gap <= 0.5 * kMostGap * it.value; });
  // The conditional law is rounded too, which counts for more as the matrix nears singularity.
  found.rounding +=
      Approximation::of(found.value).rounding * (1.0 + 0.1 / determinant) + Plackett::kFlushed;
  return found;
}

/// The finite corners of a rectangle, each with its sign in the sum of quadrants.
class Corners {
 public:
  Corners(const Interval& first, const Interval& second) {
    for (const auto& [x, x_sign] : {std::pair{first.high, 1.0}, {first.low, -1.0}}) {
      for (const auto& [y, y_sign] : {std::pair{second.high, 1.0}, {second.low, -1.0}}) {
        if (std::isfinite(x) && std::isfinite(y)) corners_[count_++] = {x_sign * y_sign, x, y};
      }
    }
  }
  auto begin() const { return corners_.begin(); }
  auto end() const { return corners_.begin() + count_; }

 private:
  std::array<std::array<double, 3>, 4> corners_{};
  std::size_t count_ = 0;
};

}  // namespace

std::size_t least_correlated(const Matrix& corr) {
  const double pairs[] = {std::abs(corr(1, 2)), std::abs(corr(0, 2)), std::abs(corr(0, 1))};
  return std::max_element(pairs, pairs + 3) - pairs;
}

bool OrdinaryBoxes::is_accurate(const Approximation& found) const {
  const double most = rule_.df() ? kMostStudentRounding : kMostNormalRounding;
  return found.gap < kMostGap * found.value && found.rounding < most * found.value;
}

void OrdinaryBoxes::probabilities(const Matrix& corr, std::size_t n, const Interval* intervals,
                                  Approximation* out) {
  if (corr.rows() == 2) return rectangles(corr(0, 1), n, intervals, out);
  for (std::size_t i = 0; i < n; ++i) out[i] = cuboid(corr, intervals + 3 * i);
}

void OrdinaryBoxes::rectangles(double rho, std::size_t n, const Interval* intervals,
                               Approximation* out) {
  const double inverse = 1.0 / std::sqrt((1.0 - rho) * (1.0 + rho));
  const double widest = rule_.df() ? 0.0 : kWidestStrip;
  std::size_t chosen[kBatch];
  std::size_t count = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const Interval* pair = intervals + 2 * i;
    const std::size_t outer = pair[1].width < pair[0].width ? 1 : 0;
    const double span = pair[outer].width * inverse;
    if (!is_ordinary(pair[0]) || !is_ordinary(pair[1]) || !std::isfinite(inverse)) {
      out[i] = Approximation::unknown();
    } else if (span < widest) {
      out[i] = by_strips(rho, pair[outer], pair[1 - outer], span);
    } else {
      const bool tries_edges = rule_.df() && pair[1 - outer].width < kInfinity;
      if (tries_edges) out[i] = rule_.rectangle(rho, pair[0], pair[1]);
      if (!tries_edges || !is_accurate(out[i])) chosen[count++] = i;
    }
    if (count == kBatch || (count > 0 && i + 1 == n))
      by_quadrants(rho, std::exchange(count, 0), chosen, intervals, out);
  }
}

// The normal density of the outer coordinate, times the conditional mass of the inner interval.
Approximation OrdinaryBoxes::by_strips(double rho, const Interval& outer, const Interval& inner,
                                       double span) {
  const double determinant = (1.0 - rho) * (1.0 + rho);
  const double precision = 1.0 / std::sqrt(determinant);
  const auto integral = [&](const LadderRule& rule) {
    const std::size_t n = rule.size;
    double* logs = strips_.row(0);
    double* lows = strips_.row(1);
    double* highs = strips_.row(2);
    double* widths = strips_.row(3);
    for (std::size_t i = 0; i < n; ++i) {
      const double x = outer.low + outer.width * rule.nodes[i];
      logs[i] = -0.5 * x * x;
      lows[i] = (inner.low - rho * x) * precision;
      highs[i] = (inner.high - rho * x) * precision;
      widths[i] = inner.width * precision;
    }
    const Kernels& kernel = kernels();
    kernel.normal_log_masses(n, {lows, highs, widths}, lows);
    for (std::size_t i = 0; i < n; ++i) logs[i] += lows[i];
    kernel.exp(n, logs, -kLogRootTwoPi, logs);
    return Approximation{outer.width * kernel.dot(n, rule.weights, logs)};
  };
  return over_span(span, determinant, integral);
}

// Each coordinate is mirrored so that its upper end faces the mass. The quadrant below the two
// upper ends then lies mostly in the rectangle, and the other three take little away.
void OrdinaryBoxes::by_quadrants(double rho, std::size_t n, const std::size_t* chosen,
                                 const Interval* intervals, Approximation* out) {
  struct Ends {
    double upper;
    double lower;
    double side;
    std::size_t place;  // of the upper end's tail, which the lower's follows if it is finite
  } ends[2 * kBatch];
  double* tails = tails_.data();
  std::size_t count = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const Interval* pair = intervals + 2 * chosen[i];
    out[chosen[i]] = {};
    const auto nearest = [pair](std::size_t k, double x) {  // without a branch
      return std::min(std::max(x, pair[k].low), pair[k].high);
    };
    const double x = nearest(0, rho * nearest(1, 0.0));
    const double means[] = {rho * nearest(1, rho * x), rho * x};
    for (std::size_t k = 0; k < 2; ++k) {
      const Interval& it = pair[k];
      const double side = std::copysign(1.0, 2.0 * means[k] - (it.low + it.high));
      Ends& own = ends[2 * i + k];
      own = {std::max(side * it.low, side * it.high), std::min(side * it.low, side * it.high), side,
             count};
      tails[count++] = own.upper;
      if (std::isfinite(own.lower)) tails[count++] = own.lower;
    }
  }
  rule_.log_tails(count, tails, tails);
  kernels().exp(count, tails, 0.0, tails);

  const auto score = [&](const Ends& it, bool is_lower) {
    return Score{is_lower ? it.lower : it.upper, tails[it.place + is_lower]};
  };
  std::size_t owners[kBatch];
  for (const auto& [x_lower, y_lower] :
       {std::pair{false, false}, {true, false}, {false, true}, {true, true}}) {
    count = 0;
    for (std::size_t i = 0; i < n; ++i) {
      const Ends& x = ends[2 * i];
      const Ends& y = ends[2 * i + 1];
      if ((x_lower && std::isinf(x.lower)) || (y_lower && std::isinf(y.lower))) continue;
      quadrants_[count] = {score(x, x_lower), score(y, y_lower), x.side * y.side,
                           kShareOfQuadrant * out[chosen[i]].value};
      owners[count++] = chosen[i];
    }
    if (count > 0) rule_.quadrants(rho, count, quadrants_, found_);
    for (std::size_t j = 0; j < count; ++j)
      out[owners[j]].add(x_lower == y_lower ? 1.0 : -1.0, found_[j]);
  }
}

/// The probability of three intervals, if the first coordinate is uncorrelated with the pair.
Approximation OrdinaryBoxes::uncorrelated(const Interval& first, double rho, const Interval* pair) {
  Approximation found;
  if (!rule_.df()) {
    rectangles(rho, 1, pair, &found);
    const Approximation mass = Approximation::of(std::exp(normal_log_mass(first)));
    return Approximation{0.0, 0.0, std::abs(found.value) * mass.rounding}.add(mass.value, found);
  }
  // The radius still ties them. At the nearer of the correlations 1 and -1 the pair is one.
  const double end = std::copysign(1.0, rho);
  const Interval merged[] = {first, pair[0].intersected(pair[1].standardised(0.0, end))};
  if (!merged[1].empty()) rectangles(0.0, 1, merged, &found);
  for (const auto [sign, x, y] : Corners(pair[0], pair[1]))
    found.add(-end * sign, rule_.rise_within(-end * rho, x, -end * y, first));
  return found;
}

Approximation OrdinaryBoxes::cuboid(const Matrix& corr, const Interval* intervals) {
  const double determinant = 1.0 - square(corr(0, 1)) - square(corr(0, 2)) - square(corr(1, 2)) +
                             2.0 * corr(0, 1) * corr(0, 2) * corr(1, 2);
  if (!(determinant > kLeastDeterminant) || !std::all_of(intervals, intervals + 3, is_ordinary))
    return Approximation::unknown();
  double spans[3];
  for (std::size_t i = 0; i < 3; ++i) {
    const double variance = determinant / (1.0 - square(corr((i + 1) % 3, (i + 2) % 3)));
    spans[i] = intervals[i].width / std::sqrt(variance * std::min(rule_.df().value_or(1.0), 1.0));
  }
  const std::size_t outer = std::min_element(spans, spans + 3) - spans;
  if (spans[outer] > kWidestSpan) return by_path(corr, intervals);
  return by_slices(corr, intervals, outer, spans[outer], determinant);
}

// Given the outer coordinate the others are a rectangle, with one more degree of freedom. The
// slices are positive, so a narrow outer interval costs no digits.
Approximation OrdinaryBoxes::by_slices(const Matrix& corr, const Interval* intervals,
                                       std::size_t outer, double span, double determinant) {
  const std::optional<double> df = rule_.df();
  if (df && !slices_) slices_ = std::make_unique<OrdinaryBoxes>(*df + 1.0);
  const std::optional<Student> law = df ? std::optional(Student(*df)) : std::nullopt;
  const std::size_t others[] = {(outer + 1) % 3, (outer + 2) % 3};
  const double links[] = {corr(outer, others[0]), corr(outer, others[1])};
  const double residuals[] = {std::sqrt((1.0 - links[0]) * (1.0 + links[0])),
                              std::sqrt((1.0 - links[1]) * (1.0 + links[1]))};
  const double rho =
      std::fma(-links[0], links[1], corr(others[0], others[1])) / (residuals[0] * residuals[1]);
  const Interval& range = intervals[outer];
  Interval pairs[2 * LadderRule::kMostNodes];
  Approximation slices[LadderRule::kMostNodes];
  const auto integral = [&](const LadderRule& rule) {
    double* densities = rows_.row(0);
    for (std::size_t i = 0; i < rule.size; ++i) {
      const double x = range.low + range.width * rule.nodes[i];
      const double spread = df ? std::sqrt((*df + x * x) / (*df + 1.0)) : 1.0;
      densities[i] = law ? law->log_density(x) : -0.5 * x * x - kLogRootTwoPi;
      for (const std::size_t k : {0, 1})
        pairs[2 * i + k] = intervals[others[k]].standardised(links[k] * x, residuals[k] * spread);
    }
    kernels().exp(rule.size, densities, 0.0, densities);
    (df ? *slices_ : *this).rectangles(rho, rule.size, pairs, slices);
    Approximation sum;
    for (std::size_t i = 0; i < rule.size; ++i)
      sum.add(range.width * rule.weights[i] * densities[i], slices[i]);
    return sum;
  };
  return over_span(span, determinant, integral);
}

// The correlations of one coordinate grow from 0 in proportion, so that its multiple correlation
// with the others is tanh(w). The derivative in each is a sum over the corners of that pair, of the
// kernel times the conditional mass of the third interval (Genz 2004).
Approximation OrdinaryBoxes::by_path(const Matrix& corr, const Interval* intervals) {
  const std::size_t own = least_correlated(corr);
  const std::size_t others[] = {(own + 1) % 3, (own + 2) % 3};
  const Interval pair[] = {intervals[others[0]], intervals[others[1]]};
  const double links[] = {corr(own, others[0]), corr(own, others[1])};
  const double rho = corr(others[0], others[1]);
  const double residual = (1.0 - rho) * (1.0 + rho);
  const double multiple =
      std::sqrt(square(links[0]) + square(std::fma(-rho, links[0], links[1])) / residual);
  const Approximation start = uncorrelated(intervals[own], rho, pair);
  if (multiple == 0.0) return start;

  const double length = std::atanh(multiple);
  const std::optional<double> df = rule_.df();
  const auto integral = [&](const LadderRule& rule) {
    const std::size_t n = rule.size;
    std::array<double*, 9> rows{};
    for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = rows_.row(k);
    const auto [shares, slacks, inverses, weights, normal_precisions, noise, forms, means,
                precisions] = rows;
    for (std::size_t i = 0; i < n; ++i) shares[i] = 2.0 * length * rule.nodes[i];
    kernels().elementary(Elementary::expm1, n, shares, shares);
    for (std::size_t i = 0; i < n; ++i) {
      const double inverse = 1.0 / (2.0 + shares[i]);
      slacks[i] = 4.0 * (1.0 + shares[i]) * inverse * inverse;  // 1 - tanh(w)^2
      shares[i] *= inverse / multiple;
    }
    Approximation sum;
    for (const std::size_t k : {0, 1}) {
      const double link = links[k];
      const double other_link = links[1 - k];
      if (link == 0.0) continue;
      const double front = link * length / (2.0 * kPi * multiple);
      for (std::size_t i = 0; i < n; ++i) {
        const double variance = (1.0 - shares[i] * link) * (1.0 + shares[i] * link);
        inverses[i] = 1.0 / variance;
        weights[i] = front * rule.weights[i] * slacks[i] * std::sqrt(inverses[i]);
        noise[i] = variance / (residual * slacks[i]);
        normal_precisions[i] = std::sqrt(noise[i]);
      }
      const Plackett::Conditionals nodes{weights, forms, means, df ? precisions : normal_precisions,
                                         noise};
      for (const auto [sign, x, y] : Corners(intervals[own], pair[k])) {
        for (std::size_t i = 0; i < n; ++i) {
          const double r = shares[i] * link;
          const double other = shares[i] * other_link;
          const double innovation = y - r * x;
          forms[i] = x * x + square(innovation) * inverses[i];
          means[i] = other * x + (rho - r * other) * innovation * inverses[i];
        }
        for (std::size_t i = 0; i < n && df; ++i)
          precisions[i] = normal_precisions[i] * std::sqrt(*df / (*df + forms[i]));
        rule_.log_kernels(n, forms);
        sum.add(sign, rule_.weighted_masses(n, nodes, pair[1 - k]));
      }
    }
    return sum;
  };
  const auto is_enough = [&](const Approximation& change) {
    return change.gap <= Plackett::kTolerance * (start.value + change.value);
  };
  // As for a pair, and a little more for the conditional mass.
  const std::size_t level = LadderRule::level_with(6.0 + 7.0 * length);
  return climb_ladder(level, integral, is_enough).add(1.0, start);
}

}  // namespace fartail::detail
