#include "payoffs/rainbow.hpp"

namespace fartail::detail {

double asset_floor(const Underlying& on, std::size_t step, std::size_t asset) {
  if (on.floors.empty()) return 0.0;
  const double weight = std::exp(on.log_holdings[asset]) / on.risky_spots[asset];
  return weight * on.forwards->escrow(asset, on.law->grid.times[step]);
}

double log_return_at(const Underlying& on, std::size_t step, std::size_t asset, double level) {
  const double left = level - asset_floor(on, step, asset);
  return left > 0.0 ? std::log(left) - on.log_forwards(step, asset) : -kInfinity;
}

Vector weighted_spots(const Claim& claim, const Underlying& on) {
  Vector values = on.forwards->market.spot.vector();
  for (std::size_t i = 0; i < values.size() && !claim.weights.empty(); ++i)
    values[i] *= claim.weights[claim.weights.size() > 1 ? i : 0];
  return values;
}

void add_in_logs(std::size_t n, double amount, double* x, double* scratch) {
  if (amount == 0.0) return;
  const double log_size = std::log(std::abs(amount));
  for (std::size_t p = 0; p < n; ++p) scratch[p] = log_size - x[p];
  kernels().elementary(amount > 0.0 ? Elementary::softplus : Elementary::log_rest, n, scratch,
                       scratch);
  kernels().add_scaled(n, 1.0, scratch, x);
}

void log_extreme_asset(const Underlying& on, const PathBatch& batch, std::size_t step, Kind extreme,
                       double* out) {
  const std::size_t n = batch.paths;
  const double sign = sign_of(extreme);
  Panel rows(2, n);
  double* value = rows.row(0);
  std::fill_n(out, n, -sign * kInfinity);
  for (std::size_t i = 0; i < on.assets(); ++i) {
    std::fill_n(value, n, on.log_forwards(step, i));
    kernels().add_scaled(n, 1.0, batch.values.row(step * on.assets() + i), value);
    add_in_logs(n, asset_floor(on, step, i), value, rows.row(1));
    for (std::size_t p = 0; p < n; ++p) out[p] = sign * std::max(sign * out[p], sign * value[p]);
  }
}

}  // namespace fartail::detail
