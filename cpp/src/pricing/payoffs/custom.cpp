#include <algorithm>
#include <cmath>

#include "numerics/checks.hpp"
#include "pricing/payoffs/path_payoff.hpp"
#include "pricing/tilts/pilot_tilts.hpp"

namespace fartail::detail {
namespace {

/// The level of a path is the user's payoff itself.
class CustomPayoff final : public PathPayoff {
 public:
  using PathPayoff::PathPayoff;

  std::optional<double> known_value(std::size_t /*strike*/) const override {
    if (contract_.steps() > 0) return std::nullopt;
    double value = 0.0;
    observe({Panel(), 1, 0}, &value);
    return value;
  }

  Mixture tilts(std::size_t /*strike*/) const override { return pilot_tilts(contract_, *this); }

  void observe(const PathBatch& batch, double* level) const override {
    const std::size_t d = contract_.assets();
    const std::size_t today = contract_.grid.includes_zero ? d : 0;
    const std::size_t length = today + contract_.steps() * d;
    Paths prices{batch.paths, length / d, d, std::vector<double>(batch.paths * length)};
    Buffer row(batch.paths);
    for (std::size_t t = 0; t < length; ++t) {
      if (t < today) {
        std::fill_n(row.data(), batch.paths, contract_.market.spot[t]);
      } else {
        kernels().exp(batch.paths, batch.values.row(t - today),
                      contract_.log_forwards.data()[t - today], row.data());
      }
      for (std::size_t path = 0; path < batch.paths; ++path)
        prices.values[path * length + t] = row[path];
    }
    contract_.terms.function(prices, level);
    for (std::size_t path = 0; path < batch.paths; ++path) {
      if (std::isfinite(level[path])) continue;
      reject("function must return finite payoffs, but gave ", level[path],
             " on a path that ends at ", prices(path, prices.times - 1, 0));
    }
  }

  void pay(std::size_t /*strike*/, std::size_t n, const double* level, double* amount,
           double* log_size) const override {
    for (std::size_t i = 0; i < n; ++i) {
      amount[i] = level[i] == 0.0 ? 0.0 : std::copysign(1.0, level[i]);
      log_size[i] = level[i] == 0.0 ? 1.0 : std::abs(level[i]);
    }
    kernels().log(n, log_size, log_size);
  }
};

}  // namespace

std::unique_ptr<PathPayoff> custom_payoff(const Contract& contract) {
  return std::make_unique<CustomPayoff>(contract);
}

}  // namespace fartail::detail
