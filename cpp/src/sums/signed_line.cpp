// The log of the larger side lies above its tangent. That of the smaller lies below a parabola, as
// its curvature is a variance of slopes, and below the line of its steepest term. A step to where
// those bounds meet passes no root, and near a simple one it converges as fast as Newton's.
#include "sums/signed_line.hpp"

namespace fartail::detail {
namespace {

// The line ends where the weighted density has fallen to the exponential of minus this.
constexpr double kLineDepth = 45.0;
// The error allowed in a root. A vanilla's value has only its square.
constexpr double kIndicatorRootError = 1e-13;
constexpr double kVanillaRootError = 1e-8;
// Roots closer than this enclose nothing that counts.
constexpr double kLeastLineStep = 1e-8;
// Sides that are all but equal along the line allow only tiny safe steps. After this many, a step
// is at least the second number's share of the line.
constexpr int kMostSafeSteps = 200;
constexpr double kHurriedStepShare = 5e-3;
// With no more terms, the slopes' range bounds their variance well enough. That variance is a
// difference, known to the second number's share of their mean square.
constexpr std::size_t kFewTerms = 4;
constexpr double kSlopeRounding = 1e-9;

SignedLine::Terms line_terms(const SignedSum& sum) {
  SignedLine::Terms terms{{},
                          sum.log_strike,
                          sum.receives_strike(),
                          sum.shape,
                          sum.shape == Shape::vanilla ? kVanillaRootError : kIndicatorRootError};
  for (std::size_t row = 0; row < sum.log_terms.size(); ++row) {
    const std::size_t asset = row % sum.log_terms.cols();
    if (sum.is_held(asset)) terms.rows[sum.receives(asset) ? 0 : 1].push_back(row);
  }
  return terms;
}

}  // namespace

SignedLine::SignedLine(Terms terms) : shape_(terms.shape), root_error_(terms.root_error) {
  for (const std::size_t side : {0, 1}) sides_[side].rows = std::move(terms.rows[side]);
  sides_[terms.receives_strike ? 0 : 1].has_strike = terms.log_strike > -kInfinity;
  std::fill_n(log_strike_.data(), kBatch, terms.log_strike);
}

SignedLine::SignedLine(const SignedSum& sum) : SignedLine(line_terms(sum)) {}

void SignedLine::load(Side& side, const Panel& intercepts, const Panel& slopes) {
  side.terms.clear();
  for (const std::size_t row : side.rows)
    side.terms.emplace_back(intercepts.row(row), slopes.row(row));
  if (side.has_strike) side.terms.emplace_back(log_strike_.data(), zeros_.data());
}

void SignedLine::bound_slopes(Side& side) {
  double* least = side.least_slope.data();
  double* largest = side.largest_slope.data();
  std::fill_n(least, kBatch, kInfinity);
  std::fill_n(largest, kBatch, -kInfinity);
  for (const auto& term : side.terms) {
    const double* slope = term.second;
#pragma omp simd
    for (std::size_t i = 0; i < kBatch; ++i) {
      least[i] = slope[i] < least[i] ? slope[i] : least[i];
      largest[i] = slope[i] > largest[i] ? slope[i] : largest[i];
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) side.curvature[i] = 0.25 * square(largest[i] - least[i]);
}

void SignedLine::evaluate(Side& side) const {
  const double* z = points_.data();
  if (side.terms.size() == 1) {
    const auto [intercept, slope] = side.terms[0];
    for (std::size_t i = 0; i < kBatch; ++i) side.log_total[i] = intercept[i] + slope[i] * z[i];
    std::copy_n(slope, kBatch, side.slope.data());
    return;
  }
  double peak[kBatch];
  std::fill_n(peak, kBatch, -kInfinity);
  double total[kBatch] = {};
  double rise[kBatch] = {};
  double bend[kBatch] = {};
  double term[kBatch];
  for (std::size_t first = 0; first < side.terms.size(); first += kCachedRows) {
    const std::size_t last = std::min(first + kCachedRows, side.terms.size());
    std::copy_n(peak, kBatch, term);
    for (std::size_t t = first; t < last; ++t) {
      const auto [intercept, slope] = side.terms[t];
      for (std::size_t i = 0; i < kBatch; ++i) {
        const double exponent = intercept[i] + slope[i] * z[i];
        peak[i] = exponent > peak[i] ? exponent : peak[i];
      }
    }
    if (first > 0) {
      kernels().add_scaled(kBatch, -1.0, peak, term);
      kernels().exp(kBatch, term, 0.0, term);
      for (std::size_t i = 0; i < kBatch; ++i) {
        total[i] *= term[i];
        rise[i] *= term[i];
        bend[i] *= term[i];
      }
    }
    for (std::size_t t = first; t < last; ++t) {
      const auto [intercept, slope] = side.terms[t];
      for (std::size_t i = 0; i < kBatch; ++i) term[i] = intercept[i] + slope[i] * z[i] - peak[i];
      kernels().exp(kBatch, term, 0.0, term);
      for (std::size_t i = 0; i < kBatch; ++i) {
        total[i] += term[i];
        rise[i] += term[i] * slope[i];
        bend[i] += term[i] * slope[i] * slope[i];
      }
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) {
    side.slope[i] = rise[i] / total[i];
    side.mean_square[i] = bend[i] / total[i];
  }
  kernels().log(kBatch, total, side.log_total.data());
  kernels().add_scaled(kBatch, 1.0, peak, side.log_total.data());
}

/// How far the smaller side, which is `gap` below the other in logs, is sure to stay below it.
inline double SignedLine::safe_step(std::size_t lane, double heading, bool pays, double gap) const {
  const Side& smaller = sides_[pays ? 1 : 0];
  const double tangent = heading * sides_[pays ? 0 : 1].slope[lane];
  const double steepest =
      (heading > 0.0 ? smaller.largest_slope[lane] : -smaller.least_slope[lane]) - tangent;
  if (!(steepest > 0.0)) return kInfinity;
  const double curvature = smaller.curvature[lane];
  const double rise = heading * smaller.slope[lane] - tangent;
  const double root = std::sqrt(rise * rise + 2.0 * curvature * gap);
  if (rise > 0.0) return 2.0 * gap / std::min(rise + root, 2.0 * steepest);
  return std::max(gap / steepest, (root - rise) / curvature);
}

void SignedLine::start(std::size_t lane, double extent) {
  Walk& walk = walks_[lane];
  const auto& [received, owed] = sides_;
  walk.extent = extent;
  // Along the line no share grows by more than the exponential of this, and so neither does the
  // variance of the slopes. With many terms that is far below what their range allows.
  for (Side& side : sides_) {
    const double growth = (side.largest_slope[lane] - side.least_slope[lane]) * extent;
    if (side.terms.size() <= kFewTerms || !(growth < 1.0)) continue;
    const double variance =
        (1.0 + kSlopeRounding) * side.mean_square[lane] - square(side.slope[lane]);
    side.curvature[lane] = std::min(side.curvature[lane], variance / (1.0 - growth));
  }
  const double excess = received.log_total[lane] - owed.log_total[lane];
  walk.pays = walk.pays_at_zero = excess > 0.0;
  // The nearest root comes first, since the other way is often done in one step.
  walk.heading = (received.slope[lane] > owed.slope[lane]) == walk.pays ? -1.0 : 1.0;
  walk.second_start = -walk.heading * safe_step(lane, -walk.heading, walk.pays, std::abs(excess));
  walk.ends_left = 2;
  walk.roots = 0;
}

void SignedLine::add_root(std::size_t lane, double z) {
  std::size_t place = walks_[lane].roots++;
  if (place == roots_.size()) roots_.emplace_back();
  for (; place > 0 && roots_[place - 1][lane] > z; --place)
    roots_[place][lane] = roots_[place - 1][lane];
  roots_[place][lane] = z;
}

inline void SignedLine::advance(std::size_t lane, double least_step) {
  Walk& walk = walks_[lane];
  const Side& smaller = sides_[walk.pays ? 1 : 0];
  const Side& larger = sides_[walk.pays ? 0 : 1];
  double gap = larger.log_total[lane] - smaller.log_total[lane];
  const double rise = walk.heading * (smaller.slope[lane] - larger.slope[lane]);
  const double curvature = smaller.curvature[lane] + larger.curvature[lane];
  double z = points_[lane];
  // Newton's step is then within the error allowed.
  if (rise > 0.0 && (gap <= 0.0 || curvature * gap * gap <= root_error_ * rise * rise * rise)) {
    z += walk.heading * std::max(gap / rise, -least_step);
    if (std::abs(z) < walk.extent) {
      add_root(lane, z);
      walk.pays = !walk.pays;
    }
    gap = 0.0;
  }
  z += walk.heading *
       std::max(least_step, safe_step(lane, walk.heading, walk.pays, std::max(gap, 0.0)));
  while (!(std::abs(z) < walk.extent)) {
    if (walk.heading < 0.0) walk.pays_far_left = walk.pays;
    if (--walk.ends_left == 0) return;
    walk.heading = -walk.heading;
    walk.pays = walk.pays_at_zero;
    z = walk.second_start;
  }
  points_[lane] = z;
}

void SignedLine::begin(const Panel& intercepts, const Panel& slopes) {
  std::fill_n(points_.data(), kBatch, 0.0);
  for (Side& side : sides_) {
    load(side, intercepts, slopes);
    bound_slopes(side);
    evaluate(side);
  }
}

void SignedLine::find_region(const Panel& intercepts, const Panel& slopes,
                             const double* log_weight) {
  begin(intercepts, slopes);
  const auto& [received, owed] = sides_;
  Lanes extents{};
  for (std::size_t lane = 0; lane < kBatch; ++lane) {
    const double shift = std::max({received.largest_slope[lane], -received.least_slope[lane],
                                   owed.largest_slope[lane], -owed.least_slope[lane]});
    const double log_size =
        shape_ == Shape::vanilla ? received.log_total[lane] + 0.5 * square(shift) : 0.0;
    extents[lane] =
        shift + std::sqrt(2.0 * std::max(log_weight[lane] + log_size + kLineDepth, 0.0));
  }
  walk_all(extents.data());
}

void SignedLine::find_region_within(const Panel& intercepts, const Panel& slopes,
                                    const double* extents) {
  begin(intercepts, slopes);
  walk_all(extents);
}

void SignedLine::walk_all(const double* extents) {
  bool is_walking = true;
  for (int steps = 0; is_walking; ++steps) {
    for (std::size_t side = 0; side < 2 && steps > 0; ++side) evaluate(sides_[side]);
    is_walking = false;
    for (std::size_t lane = 0; lane < kBatch; ++lane) {
      const Walk& walk = walks_[lane];
      if (steps == 0) start(lane, extents[lane]);
      if (walk.ends_left == 0) continue;
      advance(lane, steps < kMostSafeSteps ? kLeastLineStep : kHurriedStepShare * walk.extent);
      is_walking = is_walking || walk.ends_left > 0;
    }
  }
}

bool SignedLine::select_interval(std::size_t number) {
  bool is_any = false;
  for (std::size_t lane = 0; lane < kBatch; ++lane) {
    const std::size_t count = walks_[lane].roots;
    const std::size_t end = 2 * number + (walks_[lane].pays_far_left ? 0 : 1);
    low_[lane] = end == 0 ? -kInfinity : (end <= count ? roots_[end - 1][lane] : kInfinity);
    high_[lane] = end < count ? roots_[end][lane] : kInfinity;
    is_any = is_any || end <= count;
  }
  return is_any;
}

void SignedLine::add_payoff(const Panel& intercepts, const Panel& slopes, const double* log_weight,
                            double factor, double* out) {
  for (Side& side : sides_) load(side, intercepts, slopes);
  const auto add = [&](const double* intercept, const double* slope, double sign) {
    kernels().add_partial_means(kBatch, {intercept, slope, 0, 1}, low_.data(), high_.data(),
                                log_weight, sign * factor, out);
  };
  for (std::size_t number = 0; select_interval(number); ++number) {
    if (shape_ == Shape::indicator) {
      add(zeros_.data(), zeros_.data(), 1.0);
      continue;
    }
    for (const auto& [intercept, slope] : sides_[0].terms) add(intercept, slope, 1.0);
    for (const auto& [intercept, slope] : sides_[1].terms) add(intercept, slope, -1.0);
  }
}

}  // namespace fartail::detail
