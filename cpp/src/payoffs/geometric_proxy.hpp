// A basket's weighted geometric mean is one Lévy asset (Kemna and Vorst 1990). Given the clock,
// what it leaves of each asset is Gaussian and independent of it.
#pragma once

#include "laws/levy_process.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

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
  /// W(T), forwards aside. The basket lies above it by about lift T.
  double drift = 0.0;
  double theta = 0.0;
  double deviation = 0.0;
  double lift = 0.0;
  /// By date, the rest of the log proxy.
  Vector levels;
  /// Whether the proxy has any noise. If not, the rest is unset.
  bool is_usable = false;
  /// Whether every asset rises with that noise.
  bool all_rise = true;
  /// The same claim on the proxy.
  Trade trade;
};

}  // namespace fartail::detail
