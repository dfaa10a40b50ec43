#include "numerics/plackett.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kLadderRow = LadderRule::kMostNodes + kPadding;
// Nearer to 1 the path is too long for the largest rule.
constexpr double kMostPathCorrelation = 0.99999;
// Past this many deviations the normal integrand has a peak that both rules could miss. Its whole
// integral is then below exp(-200).
constexpr double kDeepestScore = 20.0;
constexpr double kBeyondDeepestScore = 1.4e-87;
// A path from -1 starts where the log of the integrand lies this far below its value at the end.
constexpr double kPathFall = 36.0;
// A path from 0 subtracts if the correlation is negative. It is left once the log of the integrand
// falls by more than this along it.
constexpr double kMostCancelledFall = 2.5;
// It is kept all the same if it starts within this factor of the sum that it is a term of.
constexpr double kMostScales = 500.0;
// A path from -1 that spans more than this ratio of y is Student's, and is taken on a log scale.
constexpr double kWidestEvenPath = 100.0;
// Up to this df the triangles' finite series is quicker than a rule.
constexpr double kMostSeriesDf = 60.0;

/// Whether the normal probability at rho < 0 is far below that at 0.
bool falls_steeply(double rho, double a, double b) {
  // Along the path f is least at 0, or at the correlation min(|a|, |b|) / max(|a|, |b|) in size.
  const double low = std::min(a, b);
  const double high = std::max(a, b);
  const double fall = 2.0 * kMostCancelledFall + square(std::min(high, 0.0));
  const double gap = rho * low - high;
  return gap * std::abs(gap) > fall * (1.0 - rho) * (1.0 + rho);
}

}  // namespace

Plackett::Plackett(std::optional<double> df)
    : df_(df), has_finite_series_(df && *df <= kMostSeriesDf && std::fmod(*df, 2.0) == 0.0) {
  if (df) table_.emplace(*df);
}

void Plackett::log_tails(std::size_t n, const double* x, double* out) {
  if (table_) return table_->log_tails(n, x, out);
  for (std::size_t i = 0; i < n; ++i) out[i] = -std::abs(x[i]);
  kernels().elementary(Elementary::log_normal_cdf, n, out, out);
}

void Plackett::log_kernels(std::size_t n, double* forms) const {
  if (df_) {
    const double inverse = 1.0 / *df_;
    for (std::size_t i = 0; i < n; ++i) forms[i] *= inverse;
    kernels().elementary(Elementary::log1p, n, forms, forms);
  }
  const double factor = -0.5 * df_.value_or(1.0);
  for (std::size_t i = 0; i < n; ++i) forms[i] *= factor;
}

void Plackett::quadrants(double rho, std::size_t n, const Quadrant* given, Approximation* out) {
  if (!(std::abs(rho) < kMostPathCorrelation)) {
    std::fill_n(out, n, Approximation::unknown());
  } else if (df_) {
    student_quadrants(rho, n, given, out);
  } else {
    normal_quadrants(rho, n, given, out);
  }
}

void Plackett::normal_quadrants(double rho, std::size_t n, const Quadrant* given,
                                Approximation* out) {
  std::size_t chosen[kBatch];
  std::size_t count = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const auto& [a, b, side, scale] = given[i];
    const double own = side * rho;
    const double product = a.cdf() * b.cdf();
    out[i] = Approximation::of(product);
    if (!(std::abs(a.x) <= kDeepestScore && std::abs(b.x) <= kDeepestScore)) {
      out[i].rounding += kBeyondDeepestScore;
    } else if (product > kMostScales * scale && falls_steeply(own, a.x, b.x) && own < 0.0) {
      out[i] = from_end(-1.0, own, given[i]);
    } else {
      chosen[count++] = i;
    }
  }
  if (count > 0) from_independence(rho, count, chosen, given, out);
}

const Plackett::Path& Plackett::path(double rho, std::size_t level) {
  Path& path = paths_[level];
  if (path.rho == rho) return path;
  path.rho = rho;
  const LadderRule& rule = LadderRule::at(level);
  const double length = std::atanh(rho);
  double roots[kLadderRow] = {};  // of y
  for (std::size_t i = 0; i < rule.size; ++i) roots[i] = length * rule.nodes[i];
  kernels().exp(rule.size, roots, 0.0, roots);
  for (std::size_t i = 0; i < rule.size; ++i) {
    const double y = square(roots[i]);
    path.factors[2 * i] = -0.125 * (1.0 + 1.0 / y);
    path.factors[2 * i + 1] = -0.125 * (1.0 + y);
    path.weights[i] = length / kPi * rule.weights[i] * roots[i] / (1.0 + y);
  }
  return path;
}

// The quadrants share their nodes, so that two matrix products do the arithmetic.
void Plackett::from_independence(double rho, std::size_t n, std::size_t* chosen,
                                 const Quadrant* given, Approximation* out) {
  const Kernels& kernel = kernels();
  // The integrand is bounded within pi / 4 of the path, which gives about this need of nodes.
  const std::size_t first = LadderRule::level_with(4.0 + 7.0 * std::atanh(std::abs(rho)));
  double coarse[kBatch];
  for (std::size_t level = first; n > 0; ++level) {
    const std::size_t size = LadderRule::at(level).size;
    const std::size_t width = (n + kLanes - 1) / kLanes * kLanes;
    if (size * width > capacity_) values_ = Buffer(capacity_ = size * width);
    double* values = values_.data();
    double squares[2 * kBatch] = {};
    double changes[kBatch] = {};
    for (std::size_t j = 0; j < n; ++j) {
      const Quadrant& it = given[chosen[j]];
      squares[j] = square(it.a.x + it.side * it.b.x);
      squares[kBatch + j] = square(it.a.x - it.side * it.b.x);
    }
    const Path& nodes = path(rho, level);
    std::fill_n(values, size * width, 0.0);
    kernel.add_product(size, width, 2, 1.0, {nodes.factors, 2, 1}, squares, kBatch, values, width);
    kernel.exp(size * width, values, 0.0, values);
    kernel.add_product(1, width, size, 1.0, {nodes.weights, size, 1}, values, width, changes,
                       width);
    if (level == first) {
      std::copy_n(changes, n, coarse);
      continue;
    }
    std::size_t left = 0;
    for (std::size_t j = 0; j < n; ++j) {
      const std::size_t i = chosen[j];
      Approximation found = Approximation::of(given[i].side * changes[j]).add(1.0, out[i]);
      found.gap = std::abs(changes[j] - coarse[j]);
      if (has_settled(found, given[i].scale) || level + 1 == LadderRule::kCount) {
        out[i] = found;
      } else {
        coarse[left] = changes[j];
        chosen[left++] = i;
      }
    }
    n = left;
  }
}

Approximation Plackett::by_paths(double rho, const Quadrant& quadrant) {
  // The path from the nearer end is shorter, but that from 1 subtracts.
  constexpr double kMostRounding = 0.1 * kTolerance;
  if (rho > 0.0) {
    const Approximation found = from_end(1.0, rho, quadrant);
    if (has_settled(found, quadrant.scale) &&
        found.rounding < kMostRounding * std::max(found.value, quadrant.scale))
      return found;
  }
  return from_end(-1.0, rho, quadrant);
}

Approximation Plackett::from_end(double end, double rho, const Quadrant& quadrant) {
  const auto [low, high] =
      std::minmax(quadrant.a, quadrant.b, [](const Score& p, const Score& q) { return p.x < q.x; });
  Approximation start;  // a Fréchet bound
  if (end > 0.0 || low.x + high.x > 0.0) start = Approximation::of(low.cdf());
  if (end < 0.0 && low.x + high.x > 0.0) start.add(-1.0, Approximation::of(high.tail));
  const auto total = [&](const Approximation& change) {
    return Approximation(start).add(-end, change);
  };
  return total(rise(-end * rho, low.x, -end * high.x, nullptr, [&](const Approximation& change) {
    return has_settled(total(change), quadrant.scale);
  }));
}

Approximation Plackett::rise_within(double rho, double a, double b, const Interval& third) {
  return rise(rho, a, b, &third, [](const Approximation& it) { return has_settled(it, 0.0); });
}

// A path on which the kernel soon fades is cut short, and is even in the root of y. Student's may
// instead fall like a power of y, which it remains if w is a multiple of the log of the node.
template <class Test>
Approximation Plackett::rise(double rho, double a, double b, const Interval* third,
                             const Test& is_enough) {
  const double plus = 0.25 * square(a + b);
  const double minus = 0.25 * square(a - b);
  const double last = (1.0 + rho) / (1.0 - rho);     // y at the end
  const double moving = plus / last + minus * last;  // the part of f that depends on y
  const double growth =
      df_ ? (*df_ + plus + minus + moving) * std::expm1(2.0 * kPathFall / *df_) : 2.0 * kPathFall;
  const double level = moving + growth;
  const double first = 2.0 * plus / (level + std::sqrt(square(level) - 4.0 * plus * minus));
  const bool is_even = !df_ || first * kWidestEvenPath > last;
  const double last_root = std::sqrt(last);
  double length = last_root - std::sqrt(first);
  if (!is_even) {
    // The power takes over from 1 / cosh(w) where plus / y outgrows the rest of df + f.
    const double share = plus / (plus + last * (*df_ + plus + minus));
    const double fall = std::log1p(std::expm1(2.0 * kPathFall / (*df_ + 1.0)) / share);
    constexpr double kLogNodeRange = 6.0;  // the smallest of 24 nodes is exp(-6)
    length = std::min(0.5 * fall, kPathFall) / kLogNodeRange;
  }
  const Kernels& kernel = kernels();
  const auto integral = [&](const LadderRule& rule) {
    const std::size_t n = rule.size;
    double* forms = rows_.row(0);  // the roots of y, at first
    double* weights = rows_.row(1);
    if (is_even) {
      for (std::size_t i = 0; i < n; ++i) forms[i] = last_root - length * rule.nodes[i];
      std::copy_n(rule.weights, n, weights);
    } else {
      for (std::size_t i = 0; i < n; ++i) forms[i] = length * rule.log_nodes[i];
      kernel.exp(n, forms, 0.0, forms);
      for (std::size_t i = 0; i < n; ++i) {
        forms[i] *= last_root;
        weights[i] = rule.log_weights[i] * forms[i];
      }
    }
    for (std::size_t i = 0; i < n; ++i) {
      const double y = square(forms[i]);
      const double inverse = 1.0 / (y * (1.0 + y));
      forms[i] = (1.0 + y) * (plus * (1.0 + y) * inverse + minus);
      weights[i] *= length / kPi * y * inverse;
    }
    if (third != nullptr) {
      double* precisions = rows_.row(2);
      for (std::size_t i = 0; i < n; ++i) precisions[i] = std::sqrt(*df_ / (*df_ + forms[i]));
      log_kernels(n, forms);
      static constexpr double kZeros[LadderRule::kMostNodes] = {};
      return weighted_masses(n, {weights, forms, kZeros, precisions, kZeros}, *third);
    }
    log_kernels(n, forms);
    kernel.exp(n, forms, 0.0, forms);
    return Approximation::of(kernel.dot(n, weights, forms));
  };
  // Smaller rules do not span the fall, and could agree by accident.
  const std::size_t lowest = LadderRule::level_with(is_even ? 18.0 : 28.0);
  Approximation found = climb_ladder(lowest, integral, is_enough);
  found.rounding += kFlushed;
  return found;
}

Approximation Plackett::weighted_masses(std::size_t n, const Conditionals& nodes,
                                        const Interval& interval) {
  const Kernels& kernel = kernels();
  double* terms = rows_.row(3);
  double* logs = rows_.row(4);
  double sum = 0.0;
  double noise = 0.0;
  const auto add = [&](double term, double log_term, double more_noise) {
    sum += term;
    noise += std::abs(term) * (8.0 + (1.0 - log_term) * (3.0 + more_noise));
  };
  if (!df_) {
    double* highs = rows_.row(2);
    for (std::size_t i = 0; i < n; ++i) {
      logs[i] = (interval.low - nodes.means[i]) * nodes.precisions[i];
      highs[i] = (interval.high - nodes.means[i]) * nodes.precisions[i];
      terms[i] = interval.width * nodes.precisions[i];
    }
    kernel.normal_log_masses(n, {logs, highs, terms}, logs);
    for (std::size_t i = 0; i < n; ++i) logs[i] += nodes.log_kernels[i];
    kernel.exp(n, logs, 0.0, terms);
    for (std::size_t i = 0; i < n; ++i) add(nodes.weights[i] * terms[i], logs[i], nodes.noise[i]);
    return {sum, 0.0, kEpsilon * noise + kFlushed};
  }
  // A mass is 1 or 0, less or plus the tail beyond each finite end.
  kernel.exp(n, nodes.log_kernels, 0.0, terms);
  for (std::size_t i = 0; i < n; ++i) {
    if (interval.low <= nodes.means[i] && nodes.means[i] < interval.high)
      add(nodes.weights[i] * terms[i], nodes.log_kernels[i], 0.0);
  }
  for (const auto& [bound, sign] : {std::pair{interval.low, 1.0}, {interval.high, -1.0}}) {
    if (std::isinf(bound)) continue;
    for (std::size_t i = 0; i < n; ++i) logs[i] = (bound - nodes.means[i]) * nodes.precisions[i];
    log_tails(n, logs, logs);
    for (std::size_t i = 0; i < n; ++i) logs[i] += nodes.log_kernels[i];
    kernel.exp(n, logs, 0.0, terms);
    for (std::size_t i = 0; i < n; ++i) {
      add((bound > nodes.means[i] ? sign : -sign) * nodes.weights[i] * terms[i], logs[i],
          nodes.noise[i]);
    }
  }
  return {sum, 0.0, kEpsilon * noise + kFlushed};
}

void plackett_cdf(double rho, std::optional<double> df, std::size_t n, const double* u,
                  const double* v, const double* a, const double* b, double* out) {
  constexpr double kMostError = 2e-10;
  Plackett rule(df);
  Quadrant given[kBatch];
  Approximation found[kBatch];
  for (std::size_t first = 0; first < n; first += kBatch) {
    const std::size_t count = std::min(kBatch, n - first);
    for (std::size_t j = 0, i = first; j < count; ++j, ++i)
      given[j] = {{a[i], std::min(u[i], 1.0 - u[i])}, {b[i], std::min(v[i], 1.0 - v[i])}};
    rule.quadrants(rho, count, given, found);
    for (std::size_t j = 0; j < count; ++j)
      out[first + j] = found[j].error() < kMostError * found[j].value ? found[j].value : kNaN;
  }
}

}  // namespace fartail::detail
