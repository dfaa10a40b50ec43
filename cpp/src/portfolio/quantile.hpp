// Quantiles, and the risk measures that follow from them.
#pragma once

#include "engine/engine.hpp"
#include "portfolio/book.hpp"
#include "portfolio/quantile_search.hpp"

namespace fartail::detail {

/// The sampler of a tail or density, with the shortfall as a first output if that is asked for. A
/// job names the side as its part, and the coordinate as its threshold. It borrows the holdings.
Sampler tail_sampler(const Holdings& holdings, Method method, const Job& job, bool with_shortfall);

inline Job tail_job(double coordinate, Side side) {
  return {0, static_cast<std::size_t>(side), 0, coordinate};
}

/// Whether the tail on that side is the larger of the two.
bool is_past_median(const Holdings& holdings, double coordinate, Side side);

/// The size against which a quantile or a loss near 0 is judged, in logs; -inf without shorts.
double log_least_size(const Holdings& holdings);

/// The quantile that has the chance p below it and q above it. It borrows the first three.
class QuantileSolver {
 public:
  QuantileSolver(Engine& engine, const Holdings& holdings, const Support& support, Method method,
                 double p, double q);

  /// A quantile, a value at risk or an expected shortfall. The first two have an error of at most
  /// rtol times exp(log_size), if that is given.
  Estimate solve(Quantity quantity, std::optional<double> log_size = std::nullopt);

  /// The pilot's, and after solve() the run's.
  QuantilePilot pilot;
  Side side;
  /// After solve(), the error of the quantile's coordinate.
  double error = kInfinity;

 private:
  Engine& engine_;
  const Holdings& holdings_;
  Method method_;
  double p_;
  double q_;
};

/// The same quantities where p or q is 0.
Estimate at_end_of_range(const Holdings& holdings, const Support& support, Quantity quantity,
                         bool is_lowest);

}  // namespace fartail::detail
