// The portfolio is convex in the normals and the clock, so Newton's method finds its infimum.
#include "portfolio/floor.hpp"

#include "fartail/cancel.hpp"
#include "numerics/nearest_point.hpp"
#include "numerics/vector_algebra.hpp"
#include "portfolio/normal_basis.hpp"

namespace fartail::detail {
namespace {

constexpr int kMostFloorSteps = 200;
constexpr int kMostFloorHalvings = 40;
// A log that has fallen by this much has left the range of a double.
constexpr double kEndlessFall = 2000.0;
// Keeps the Hessian definite along moves that only vanishing positions feel.
constexpr double kFloorRidge = 1e-13;
// Newton's decrement, which is about twice what the log can still fall, at which the search ends.
constexpr double kFloorDecrement = 1e-14;
// A trend below this share of the largest drift is rounding.
constexpr double kFlatTrend = 1e-10;

/// Minimises the log of the sum of exp(logs + a combination of the first `count` rows of `moves`),
/// and leaves the logs of the shares there in `logs`. Without a minimum it returns -inf.
double least_log_sum(const Matrix& moves, std::size_t count, Vector& logs) {
  const std::size_t d = logs.size();
  double least = 0.0;
  for (int iteration = 0; iteration < kMostFloorSteps; ++iteration) {
    check_cancelled();
    const double total = log_sum(logs.data(), d);
    for (double& entry : logs) entry -= total;
    least += total;
    if (iteration > 0 && least < -kEndlessFall) break;
    Matrix weighted(d, count);
    Vector gradient(count, 0.0);
    for (std::size_t i = 0; i < d; ++i) {
      const double share = std::exp(logs[i]);
      for (std::size_t f = 0; f < count; ++f) gradient[f] += weighted(i, f) = share * moves(f, i);
    }
    Matrix hessian(count, count);
    kernels().add_product(count, count, d, 1.0, {moves.data(), moves.cols(), 1}, weighted.data(),
                          count, hessian.data(), count);
    for (std::size_t f = 0; f < count; ++f)
      hessian(f, f) += kFloorRidge * hessian(f, f) + std::numeric_limits<double>::min();
    Vector solution = gradient;
    if (!solve_positive_definite(hessian, solution)) break;
    if (dot(gradient, solution) < kFloorDecrement) return least;
    Vector step(d, 0.0);
    for (std::size_t f = 0; f < count; ++f)
      kernels().add_scaled(d, -solution[f], moves.row(f), step.data());
    const auto gains = [&](Vector trial) {
      if (!(log_sum(trial.data(), d) < 0.0)) return false;
      logs = std::move(trial);
      return true;
    };
    if (!backtrack(Vector(logs), step, kMostFloorHalvings, gains)) break;
  }
  return -kInfinity;
}

bool has_riskless_combination(const Covariance& cov) {
  const Vector& deviations = cov.deviations();
  if (*std::min_element(deviations.begin(), deviations.end()) == 0.0) return true;
  if (NormalBasis::keeps_factors(cov)) return true;  // Newton's method is then the cheaper test
  const std::vector<Interval> all_rise(cov.size(), {1.0, kInfinity, kInfinity});
  return !nearest_point(cov.correlation(), all_rise).feasible;
}

}  // namespace

double log_floor(const Holdings& holdings) {
  // A position with a normal of its own can vanish.
  const Factors* form = holdings.cov().factor_form();
  std::vector<std::size_t> tied;
  Vector logs;
  Vector drift;
  for (std::size_t i = 0; i < holdings.held; ++i) {
    if (form != nullptr && form->own[i] * holdings.deviations[i] > 0.0) continue;
    tied.push_back(i);
    logs.push_back(holdings.levels[i]);
    drift.push_back(holdings.drift[i]);
  }
  const std::size_t d = tied.size();
  const Covariance cov = holdings.cov().subset(tied);
  if (!has_riskless_combination(cov)) return -kInfinity;
  NormalBasis basis(cov);
  const std::size_t rank = basis.shared().rows();
  basis.add_normal(drift);
  const Matrix& moves = basis.shared();
  const bool has_clock = holdings.mixing->log_density() != nullptr;
  if (!has_clock) add_scaled(holdings.mixing->mean(), drift, logs);
  const double least = least_log_sum(moves, rank, logs);
  if (!has_clock || least == -kInfinity) return least;
  // That was at the clock 0, which is the lowest unless the riskless combination drifts down.
  double trend = 0.0;
  double largest = 0.0;
  for (std::size_t i = 0; i < d; ++i) {
    trend += std::exp(logs[i]) * drift[i];
    largest = std::max(largest, std::abs(drift[i]));
  }
  return trend >= -kFlatTrend * largest ? least : least + least_log_sum(moves, rank + 1, logs);
}

}  // namespace fartail::detail
