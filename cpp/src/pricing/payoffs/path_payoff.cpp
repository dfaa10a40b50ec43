#include "pricing/payoffs/path_payoff.hpp"

#include <algorithm>

namespace fartail::detail {

// The payoff is the larger of level and strike, times 1 - smaller / larger.
void pay_vanilla(Kind kind, double log_strike, std::size_t n, const double* log_level,
                 double* amount, double* log_size) {
  const double sign = kind == Kind::put ? 1.0 : -1.0;
  for (std::size_t i = 0; i < n; ++i) {
    const double level = log_level[i];
    const double gap = sign * (level - log_strike);
    amount[i] = gap < 0.0 ? gap : 0.0;
    log_size[i] = level > log_strike ? level : log_strike;
  }
  kernels().exp(n, amount, 0.0, amount);
  for (std::size_t i = 0; i < n; ++i) amount[i] = 1.0 - amount[i];
}

}  // namespace fartail::detail
