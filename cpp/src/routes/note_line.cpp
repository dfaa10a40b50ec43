#include "routes/note_line.hpp"

#include <numeric>

#include "fartail/cancel.hpp"
#include "numerics/nearest_point.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "numerics/vector_algebra.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {
namespace {

// A line that moves an asset by less than this share of its deviation smooths nothing.
constexpr double kLeastLineLoading = 0.02;
// A factor of less variance than this is rounding.
constexpr double kLeastFactorVariance = 1e-13;
// How much the last date and a coupon's level count, beside the first call, and how fast calls
// fade. They gave the least error on usual notes, and half or twice as much changes little.
constexpr double kRedemptionImportance = 2.0;
constexpr double kCouponImportance = 0.5;
constexpr double kCallFading = 2.0;
// For Greeks, a first step below this multiple of the second is left off the line. That takes up to
// twice the work, and divides gamma's error by 2 on even dates and by 10 just before a fixing.
constexpr double kShortFirstStep = 1.25;
// Of a date at which nothing is likely to turn.
constexpr double kLeastImportance = 1e-3;
// A payment whose bound is below this share of the error asked for needs no paths of its own.
constexpr double kNegligibleOfTolerance = 1e-3;

/// Takes the factor along `probe` out of `rest`, and returns its loadings.
Vector take_factor(Matrix& rest, const Vector& probe) {
  Vector loadings = matrix_times(rest, probe);
  const double variance = dot(loadings, probe);
  const double scale = variance > kLeastFactorVariance ? 1.0 / std::sqrt(variance) : 0.0;
  for (double& loading : loadings) loading *= scale;
  for (std::size_t i = 0; i < rest.rows(); ++i)
    kernels().add_scaled(rest.cols(), -loadings[i], loadings.data(), rest.row(i));
  return loadings;
}

/// How much the value turns on each date: more where the least asset is likely to be near a level,
/// and less for each call that may come before.
Vector importance_by_date(const LiveNote& note, const Underlying& on) {
  Vector importance;
  double calls = 1.0;
  for (std::size_t j = 0; j < on.steps(); ++j) {
    const auto nearness = [&](double level) {
      double depth = -kInfinity;
      for (std::size_t i = 0; i < on.assets(); ++i) {
        const Taylor x = on.law->process->marginal(i, on.law->grid.times[j], 0.0);
        depth =
            std::max(depth, (log_return_at(on, j, i, level) - x.slope) / std::sqrt(x.curvature));
      }
      return std::exp(-0.5 * square(depth));
    };
    const double call = nearness(note.dates[j].trigger);
    importance.push_back(kLeastImportance +
                         (call + kCouponImportance * nearness(note.dates[j].coupon_level)) / calls);
    calls += kCallFading * call;
  }
  importance.back() += kRedemptionImportance;
  return importance;
}

std::vector<std::shared_ptr<const ClockMap>> clock_maps(const Underlying& on, std::size_t steps,
                                                        const Vector& tilt) {
  const LevyProcess& process = *on.law->given_clock();
  const Vector& lengths = on.law->grid.lengths;
  const double s =
      tilt.empty()
          ? 0.0
          : process.along(tilt.data(), process.covariance.times(tilt).data()).driver_tilt(1.0);
  std::vector<std::shared_ptr<const ClockMap>> maps;
  for (std::size_t k = 0; k < steps && process.clock->density(1.0); ++k) {
    check_cancelled();
    if (k > 0 && lengths[k] == lengths[k - 1]) {
      maps.push_back(maps.back());
      continue;
    }
    const ClockIncrement own(*process.clock, lengths[k], 0.0);
    const auto tilted = [&](double y) { return own.log_density(y) + s * own.increment(y); };
    maps.push_back(std::make_shared<const ClockMap>(tilted, own));
  }
  return maps;
}

}  // namespace

std::optional<LineFactors> LineFactors::of(const Covariance& covariance) {
  Matrix rest = covariance.dense_correlation();
  const std::size_t d = rest.rows();
  // The shortest move that raises every asset by a deviation or more.
  const NearestPoint line = nearest_point(rest, std::vector(d, Interval{1.0, kInfinity}));
  if (!line.feasible || line.distance * kLeastLineLoading > 1.0) return std::nullopt;
  LineFactors factors;
  factors.probes_ = {line.multipliers};
  const Vector first = take_factor(rest, line.multipliers);
  factors.variances = {dot(first, first) / d};
  const Eigensystem system = symmetric_eigen(rest);
  for (std::size_t f = 0; f < d; ++f) {
    factors.probes_.emplace_back(system.vectors.row(f), system.vectors.row(f) + d);
    factors.variances.push_back(std::max(system.values[f], 0.0) / d);
  }
  return factors;
}

Matrix LineFactors::loadings(const Covariance& covariance) const {
  Matrix rest = covariance.dense_correlation();
  const std::size_t d = rest.rows();
  Matrix result(std::min(covariance.rank(), d), d);
  for (std::size_t p = 0, f = 0; p < probes_.size() && f < result.rows(); ++p) {
    const Vector found = take_factor(rest, probes_[p]);
    for (std::size_t i = 0; i < d; ++i) result(f, i) = found[i] * covariance.deviations()[i];
    f += dot(found, found) > 0.0 ? 1 : 0;
  }
  return result;
}

// The line is the weighted mean of the dates' own directions. The other columns are the principal
// components of what it leaves of those.
NotePass::NotePass(const Underlying& on, const LineFactors& factors, const Vector& importance,
                   Vector parameter, FirstStep first)
    : first_step(first),
      basis(importance.size(), importance.size()),
      pays_coupon(steps()),
      pays_call(steps()),
      tilt(std::move(parameter)),
      clocks(clock_maps(on, steps(), tilt)) {
  const std::size_t m = steps();
  Vector lengths = on.law->grid.lengths;
  if (first != on_line) lengths[0] = 0.0;
  Vector line(m);
  Vector later(m);
  double time = 0.0;
  for (std::size_t j = first == on_line ? 0 : 1; j < m; ++j) {
    time += lengths[j];
    line[j] = importance[j] / std::sqrt(time);
    later[j] = importance[j] / time;
  }
  sum_from_the_end(line.data(), m, 1);
  sum_from_the_end(later.data(), m, 1);
  Matrix gram(m, m);
  for (std::size_t k = 0; k < m; ++k) {
    line[k] *= std::sqrt(lengths[k]);
    for (std::size_t l = 0; l < m; ++l)
      gram(k, l) = std::sqrt(lengths[k] * lengths[l]) * later[std::max(k, l)];
  }
  const double length = std::sqrt(dot(line, line));
  for (double& entry : line) entry /= length;
  // Projected off the line. That gets the largest eigenvalue, and a step that is left off it the
  // next.
  const Vector product = matrix_times(gram, line);
  const double along = dot(product, line);
  const double total = std::accumulate(importance.begin(), importance.end(), 0.0);
  const double raised = along + 8.0 * total;
  if (first != on_line) gram(0, 0) = 4.0 * total;
  for (std::size_t k = 0; k < m; ++k) {
    for (std::size_t l = 0; l < m; ++l)
      gram(k, l) += (raised * line[k] - product[k]) * line[l] - line[k] * product[l];
  }
  Eigensystem system = symmetric_eigen(gram);
  system.values[0] = along;
  for (std::size_t k = 0; k < m; ++k) {
    for (std::size_t n = 0; n < m; ++n) basis(k, n) = n == 0 ? line[k] : system.vectors(n, k);
  }
  normals.resize(on.assets() * m - 1);
  std::iota(normals.begin(), normals.end(), 1);
  const auto weight = [&](std::size_t it) {
    return factors.variances[it / m] * system.values[it % m];
  };
  std::stable_sort(normals.begin(), normals.end(),
                   [&](std::size_t a, std::size_t b) { return weight(a) > weight(b); });
}

NoteLines::NoteLines(const Trade& trade, LineFactors by_asset, const Aim& aim)
    : factors(std::move(by_asset)) {
  const Underlying& on = trade.underlying;
  const LiveNote note(*trade.claim, on);
  const RarePayments rare(note, on);
  log_unit = rare.log_rest;
  const Vector& lengths = on.law->grid.lengths;
  const NoteDate& next = note.dates.front();
  NotePass::FirstStep first = NotePass::on_line;
  if (aim.for_greeks && on.steps() > 1 && lengths[0] < kShortFirstStep * lengths[1]) {
    const bool may_owe = note.has_memory && next.coupon > 0.0;
    first = may_owe ? NotePass::misses_coupon : NotePass::survives;
  }
  NotePass untilted(on, factors, importance_by_date(note, on), {}, first);
  untilted.pays_coupon = untilted.pays_call = std::vector<bool>(on.steps(), true);
  untilted.pays_par = untilted.pays_worst = true;
  for (const auto& [reason, tilt, survival] : rare.payments) {
    if (tilt.log_bound < rare.log_rest + std::log(kNegligibleOfTolerance * aim.tolerance) &&
        reason != NotePayment::worst)
      continue;
    log_unit = log_add(log_unit, tilt.log_bound);
    if (survival < 1.0) rare_parts.push_back({std::exp(tilt.log_bound - log_unit), survival});
    Vector importance(tilt.step + 1, kLeastImportance);
    importance.back() = 1.0;
    NotePass& own = passes.emplace_back(on, factors, importance, tilt.parameter, NotePass::on_line);
    for (NotePass* pass : {&untilted, &own}) {
      const bool pays = pass == &own;
      if (reason == NotePayment::coupon) pass->pays_coupon[tilt.step] = pays;
      if (reason == NotePayment::call) pass->pays_call[tilt.step] = pays;
      if (reason == NotePayment::par) pass->pays_par = pays;
      if (reason == NotePayment::worst) pass->pays_worst = pays;
    }
  }
  passes.push_back(untilted);
  if (first != NotePass::misses_coupon || next.coupon_level >= next.trigger) return;
  untilted.first_step = NotePass::takes_coupon;
  untilted.pays_coupon[0] = untilted.pays_call[0] = false;
  passes.push_back(std::move(untilted));
}

}  // namespace fartail::detail
