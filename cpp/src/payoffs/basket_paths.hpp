// A batch of paths as a claim on the basket sees them: one number a date.
#pragma once

#include "payoffs/geometric_proxy.hpp"
#include "payoffs/neighbour.hpp"

namespace fartail::detail {

/// One thread's scratch space. The paths are those of the proxy's `process`.
///
/// A shift u of the proxy's standardised noise moves each asset's exponent by its loading times u.
/// Where a `level` is given, a date's number is the shift that takes the basket to it; otherwise it
/// is the log basket. That is without its floor.
class BasketPaths {
 public:
  BasketPaths(const Underlying& on, const GeometricProxy& proxy, std::optional<double> log_level,
              std::size_t capacity);

  /// It borrows the batch.
  void load(const PathBatch& batch);
  std::size_t paths() const { return paths_; }

  /// That number for the first `dates`: of the basket, of the proxy, and of the proxy moved by
  /// `nudge` times the dispersion.
  void reduce(std::size_t dates, double nudge, Panel& basket, Panel& proxy, Panel& nudged);

  /// The log basket less the log proxy, as a cubic in the assets' own noise and at the given
  /// `shift`, which may be null. Its mean given the proxy's path is subtracted.
  void dispersion(std::size_t date, const double* shift, double* out) const;

  /// Prepares bumped() for one asset after another, from the basket's numbers.
  void differentiate(std::size_t dates, const Panel& of_basket);
  /// The basket's numbers in a neighbouring trade: to second order in a spot, and first in a sigma.
  void bumped(std::size_t dates, std::size_t asset, const Bump& bump, const Panel& of_basket,
              Panel& out) const;

  const double* clock(std::size_t date) const { return row(date, assets()); }
  /// The proxy's standardised noise, and its log.
  const double* noise(std::size_t date) const { return noises_.row(date); }
  const double* log_proxy(std::size_t date) const { return log_proxies_.row(date); }
  /// The log of an asset's holding, and the Brownian part of that.
  void exponent(std::size_t date, std::size_t asset, double* out) const;
  void brownian_part(std::size_t date, std::size_t asset, double* out) const;

 private:
  std::size_t assets() const { return proxy_.assets.size(); }
  /// The log of the level less a date's floor, or 0 if there is no level.
  double log_level(std::size_t date) const {
    if (!log_level_) return 0.0;
    return on_.floor(date) == 0.0 ? *log_level_
                                  : log_subtract(*log_level_, std::log(on_.floor(date)));
  }
  const double* row(std::size_t date, std::size_t asset) const {
    return values_->row(date * (assets() + 1) + asset);
  }

  const Underlying& on_;
  const GeometricProxy& proxy_;
  std::optional<double> log_level_;
  std::size_t capacity_;
  const Panel* values_ = nullptr;
  std::size_t paths_ = 0;
  Vector shares_;
  /// By date and asset: the exponent at a clock of 0, against the shares' mean of those.
  Matrix offsets_;
  /// By date and asset, the log of its forward holding.
  Matrix levels_;
  Panel exponents_;
  Panel loadings_;
  Panel noises_;
  Panel log_proxies_;
  /// The derivatives of a date's number in an asset's exponent.
  Panel firsts_;
  Panel seconds_;
};

}  // namespace fartail::detail
