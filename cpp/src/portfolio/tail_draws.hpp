#pragma once

#include "portfolio/holdings.hpp"

namespace fartail::detail {

/// A batch of weighted samples in which one standard normal G is still open. Position i is worth
/// x exp(intercept + slope G), and X <= x when G <= root. An ordinary sample has slope 0 and an
/// infinite root.
class TailDraws {
 public:
  explicit TailDraws(const Holdings& holdings)
      : intercepts(holdings.size(), kBatch),
        slopes(holdings.size(), kBatch),
        held_(holdings.held) {}

  ExponentialRows held_rows() const {
    return {intercepts.row(0), slopes.row(0), slopes.stride(), held_};
  }

  /// Log terms whose means are E[exp(intercept + slope G); X <= x] or, if `equal`, the density of
  /// log X at log x times that expectation given X = x. Null rows stand for 0.
  void log_terms(bool equal, const double* intercept, const double* slope, double* out);

  /// Log terms whose mean is E[(1 - X / x)+].
  void log_shortfalls(double* out);

  /// Call once a batch, before log_terms with `equal`.
  void prepare_densities();

  Panel intercepts;
  Panel slopes;
  Buffer root{kBatch};
  Buffer log_weight{kBatch};

 private:
  std::size_t held_;
  Intervals intervals_{kBatch};
  Buffer log_density_{kBatch};
  Buffer scratch_{kBatch};
  Buffer sum_{kBatch};
};

}  // namespace fartail::detail
