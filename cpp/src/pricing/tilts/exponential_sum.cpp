#include <cmath>

#include "numerics/log_space.hpp"
#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {

Matrix ExponentialSum::shares_along(const Matrix& path) const {
  Matrix shares = log_terms;
  double* share = shares.data();
  for (std::size_t t = 0; t < shares.size(); ++t) share[t] += path.data()[t];
  const double peak = kernels().largest(shares.size(), share);
  double total = 0.0;
  for (std::size_t t = 0; t < shares.size(); ++t) {
    share[t] = std::exp(share[t] - peak);
    total += share[t];
  }
  for (std::size_t t = 0; t < shares.size(); ++t) share[t] /= total;
  return shares;
}

double ExponentialSum::proxy_log_strike(const Matrix& shares) const {
  double result = log_strike;
  for (std::size_t t = 0; t < shares.size(); ++t) {
    const double share = shares.data()[t];
    if (share > 0.0) result -= share * (log_terms.data()[t] - std::log(share));
  }
  return result;
}

}  // namespace fartail::detail
