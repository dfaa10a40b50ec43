#include "pricing/payoffs/path_payoff.hpp"

#include <algorithm>
#include <cmath>

namespace fartail::detail {

void PathPayoff::pay(std::size_t strike, std::size_t n, const double* level, double* amount,
                     double* log_size) const {
  const double sign = sign_of(contract_.terms.kind);
  const double threshold = log_strike(strike);
  if (contract_.terms.shape() == Shape::digital) {
    for (std::size_t i = 0; i < n; ++i) amount[i] = sign * (level[i] - threshold) > 0.0 ? 1.0 : 0.0;
    std::fill_n(log_size, n, 0.0);
    return;
  }
  // The payoff is the larger of level and strike, times 1 - smaller / larger.
  for (std::size_t i = 0; i < n; ++i) {
    const double log_level = level[i];
    const double gap = sign * (threshold - log_level);
    amount[i] = gap < 0.0 ? gap : 0.0;
    log_size[i] = log_level > threshold ? log_level : threshold;
  }
  kernels().exp(n, amount, 0.0, amount);
  for (std::size_t i = 0; i < n; ++i) amount[i] = 1.0 - amount[i];
}

double PathPayoff::log_strike(std::size_t strike) const {
  return std::log(contract_.terms.strikes[strike]);
}

void PathPayoff::log_basket(const PathBatch& batch, std::size_t step, double* out) const {
  const std::size_t d = contract_.assets();
  kernels().log_sum_exp(batch.paths, batch.values.row(step * d), batch.values.stride(),
                        contract_.log_forwards.row(step), d, out);
}

double PathPayoff::intrinsic_value(std::size_t strike) const {
  const Terms& terms = contract_.terms;
  return std::max(0.0, sign_of(terms.kind) * (contract_.spot_basket - terms.strikes[strike]));
}

std::unique_ptr<PathPayoff> path_payoff(const Contract& contract) {
  switch (contract.terms.style) {
    case Style::geometric:
      return geometric_payoff(contract);
    case Style::barrier:
      return barrier_payoff(contract);
    case Style::lookback:
      return lookback_payoff(contract);
    case Style::custom:
      return custom_payoff(contract);
    default:
      return average_payoff(contract);
  }
}

}  // namespace fartail::detail
