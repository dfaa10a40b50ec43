#include "sums/region_control.hpp"

namespace fartail::detail {

RegionControl::RegionControl(const SignedSum& sum)
    : sum_(sum), line_(sum), mean_intercepts_(sum.log_terms.size(), kBatch) {}

void RegionControl::find_mean_lines(ConditionalValue& lines) {
  const LevyProcess& process = *sum_.law->given_clock();
  double elapsed[kBatch] = {};
  for (std::size_t k = 0, t = 0; k < sum_.log_terms.rows(); ++k) {
    kernels().add_scaled(kBatch, 1.0, lines.clock(k), elapsed);
    for (std::size_t asset = 0; asset < process.assets(); ++asset, ++t) {
      const Direction own = process.along_asset(asset);
      const double level = sum_.log_terms(k, asset) + own.drift * sum_.law->grid.times[k];
      const double growth = own.driver_tilt(1.0);
      const double* slope = lines.slopes().row(t);
      double* intercept = mean_intercepts_.row(t);
      for (std::size_t i = 0; i < kBatch; ++i)
        intercept[i] = level + growth * elapsed[i] - 0.5 * square(slope[i]);
    }
  }
  line_.find_region(mean_intercepts_, lines.slopes(), lines.log_weight());
  std::fill_n(mean_values_.data(), kBatch, 0.0);
  line_.add_payoff(mean_intercepts_, lines.slopes(), lines.log_weight(), 1.0, mean_values_.data());
  is_settled_ = !process.clock->density(1.0);
}

void RegionControl::add(ConditionalValue& lines, double factor, double* out) {
  if (!is_settled_) find_mean_lines(lines);
  line_.add_payoff(lines.intercepts(), lines.slopes(), lines.log_weight(), factor, out);
  kernels().add_scaled(kBatch, -factor, mean_values_.data(), out);
}

}  // namespace fartail::detail
