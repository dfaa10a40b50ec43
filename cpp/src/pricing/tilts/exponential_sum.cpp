#include "pricing/tilts/exponential_sum.hpp"

#include <algorithm>
#include <cmath>

namespace fartail::detail {

ExponentialSum ExponentialSum::of(const Contract& contract, std::size_t strike) {
  const Terms& terms = contract.terms;
  const auto count = static_cast<double>(terms.fixings.size());
  ExponentialSum sum{
      contract.process, contract.grid, contract.log_forwards, std::log(terms.strikes[strike]),
      terms.kind,       terms.shape()};
  const double log_count = std::log(count);
  double* log_terms = sum.log_terms.data();
  for (std::size_t t = 0; t < sum.log_terms.size(); ++t) log_terms[t] -= log_count;
  if (terms.style == Style::geometric) sum.row_share = 1.0 / count;
  if (!contract.grid.includes_zero) return sum;
  if (terms.style == Style::geometric) {
    // Today's basket is a factor of the mean. Spreading it over the other terms keeps the strike.
    const double share = std::log(contract.spot_basket) / (count - 1.0);
    for (std::size_t t = 0; t < sum.log_terms.size(); ++t) log_terms[t] += share;
  } else {
    sum.log_strike = std::log(std::max(terms.strikes[strike] - contract.spot_basket / count, 0.0));
  }
  return sum;
}

ExponentialSum ExponentialSum::at_step(const Contract& contract, std::size_t step,
                                       double log_strike, Kind kind, Shape shape) {
  Matrix row(1, contract.assets());
  std::copy_n(contract.log_forwards.row(step), row.size(), row.data());
  return {contract.process, TimeGrid({contract.grid.times[step]}), row, log_strike, kind, shape};
}

Matrix ExponentialSum::shares_along(const Matrix& path) const {
  Matrix shares = log_terms;
  for (std::size_t t = 0; t < shares.size(); ++t) shares.data()[t] += path.data()[t];
  const std::size_t group = row_share > 0.0 ? shares.cols() : shares.size();
  for (double* share = shares.data(); share < shares.data() + shares.size(); share += group) {
    const double peak = kernels().largest(group, share);
    double total = 0.0;
    for (std::size_t t = 0; t < group; ++t) {
      share[t] = std::exp(share[t] - peak);
      total += share[t];
    }
    if (row_share > 0.0) total /= row_share;
    for (std::size_t t = 0; t < group; ++t) share[t] /= total;
  }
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

bool ExponentialSum::is_log_linear() const {
  const auto is_held = [](double log_term) { return log_term > -kInfinity; };
  return (log_terms.rows() == 1 || row_share > 0.0) &&
         std::count_if(log_terms.row(0), log_terms.row(1), is_held) == 1;
}

Bounded ExponentialSum::parity_offset() const {
  if (shape == Shape::digital) return Bounded::from_log(0.0);
  return (Bounded::from_log(log_forward() - log_strike) - Bounded::from_log(0.0))
      .times(sign_of(kind));
}

}  // namespace fartail::detail
