// A basket's weighted geometric mean is one Lévy asset (Kemna and Vorst 1990). Given the clock,
// what it leaves of each asset is Gaussian and independent of it.
#pragma once

#include "laws/levy_process.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

/// An asset's share of today's basket, which has no shorts.
inline double share_today(const Underlying& on, std::size_t asset) {
  return std::exp(on.log_forwards(0, asset) - on.carries[asset] * on.law->grid.times[0] -
                  std::log(on.basket_today));
}

/// For a basket without shorts, on a law that offers given_clock().
struct GeometricProxy {
  /// The proxy touches the basket where the assets have `shares`, and so starts below it. Of that
  /// gap, in logs, what exceeds `most_gap` opens only gradually, by the last date.
  GeometricProxy(const Trade& basket, const Vector& shares, double most_gap);

  struct Asset {
    /// Its place in the model.
    std::size_t index;
    double share;
    /// Its covariance with the proxy's standardised noise, and the variance that this leaves, each
    /// for a unit of the clock.
    double loading;
    double own_variance;
  };
  /// Those that are held.
  std::vector<Asset> assets;
  /// Those assets, and then the clock itself; and their law on the basket's dates.
  std::shared_ptr<const LevyProcess> process;
  std::shared_ptr<const Law> law;
  /// The log of the shares' geometric mean of the assets' returns is drift t + theta T + deviation
  /// W(T), carries aside. The basket lies above it by about lift T.
  double drift = 0.0;
  double theta = 0.0;
  double deviation = 0.0;
  double lift = 0.0;
  /// What else the log proxy gains in a year.
  double carry = 0.0;
  /// Whether the proxy has any noise. If not, the rest is unset.
  bool is_usable = false;
  /// Whether every asset rises with that noise.
  bool all_rise = true;
  /// The same claim on the proxy.
  Trade trade;
};

}  // namespace fartail::detail
