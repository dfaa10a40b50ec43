// Options on an average of the basket. Europeans and digitals have one fixing.
#include <algorithm>
#include <cmath>

#include "pricing/payoffs/path_payoff.hpp"
#include "pricing/tilts/sum_tilts.hpp"

namespace fartail::detail {
namespace {

class AveragePayoff final : public PathPayoff {
 public:
  using PathPayoff::PathPayoff;

  std::optional<double> known_value(std::size_t strike) const override {
    const double left = strike_left(strike);
    if (left > 0.0 && contract_.steps() > 0) return std::nullopt;
    const double forwards =
        std::exp(log_sum(contract_.log_forwards.data(), contract_.log_forwards.size()));
    return std::max(0.0, sign_of(contract_.terms.kind) * (forwards / count() - left));
  }

  Mixture tilts(std::size_t strike) const override {
    return sum_tilts(ExponentialSum::of(contract_, strike));
  }

  void observe(const PathBatch& batch, double* level) const override {
    kernels().log_sum_exp(batch.paths, batch.values.row(0), batch.values.stride(),
                          contract_.log_forwards.data(), contract_.log_forwards.size(), level);
    const double log_count = std::log(count());
    for (std::size_t path = 0; path < batch.paths; ++path) level[path] -= log_count;
  }

 private:
  double count() const { return static_cast<double>(contract_.terms.fixings.size()); }

  /// The strike, less what a fixing at time 0 has already put into the average.
  double strike_left(std::size_t strike) const {
    return contract_.terms.strikes[strike] -
           (contract_.grid.includes_zero ? contract_.spot_basket / count() : 0.0);
  }

  double log_strike(std::size_t strike) const override { return std::log(strike_left(strike)); }
};

class GeometricPayoff final : public PathPayoff {
 public:
  using PathPayoff::PathPayoff;

  std::optional<double> known_value(std::size_t strike) const override {
    return contract_.steps() == 0 ? std::optional(intrinsic_value(strike)) : std::nullopt;
  }

  Mixture tilts(std::size_t strike) const override {
    return sum_tilts(ExponentialSum::of(contract_, strike));
  }

  void observe(const PathBatch& batch, double* level) const override {
    const double share = 1.0 / static_cast<double>(contract_.terms.fixings.size());
    std::fill_n(level, batch.paths,
                contract_.grid.includes_zero ? share * std::log(contract_.spot_basket) : 0.0);
    Buffer basket(batch.paths);
    for (std::size_t step = 0; step < contract_.steps(); ++step) {
      log_basket(batch, step, basket.data());
      kernels().add_scaled(batch.paths, share, basket.data(), level);
    }
  }
};

}  // namespace

std::unique_ptr<PathPayoff> average_payoff(const Contract& contract) {
  return std::make_unique<AveragePayoff>(contract);
}

std::unique_ptr<PathPayoff> geometric_payoff(const Contract& contract) {
  return std::make_unique<GeometricPayoff>(contract);
}

}  // namespace fartail::detail
