#pragma once

#include "market/forwards.hpp"
#include "sums/signed_sum.hpp"

namespace fartail::detail {

/// The assets under a claim, times its weights, at its dates.
struct Underlying {
  Underlying() = default;
  /// With one weight for each asset. The dates count from the market's own time.
  Underlying(const Process& process, std::shared_ptr<const Forwards> from, const Vector& weights,
             const Vector& dates);

  std::size_t steps() const { return law->grid.steps(); }
  std::size_t assets() const { return risky_spots.size(); }
  bool is_seen_today() const { return law->grid.includes_zero; }
  double floor(std::size_t step) const { return floors.empty() ? 0.0 : floors[step]; }
  /// An asset's part of today's basket less its floor.
  double share_today(std::size_t asset) const {
    return std::exp(log_holdings[asset] - std::log(risky_today));
  }
  /// The least share by which the risky spots must move to take today's basket to this level.
  double distance_to(double level) const {
    return std::abs(level - basket_today) * std::exp(-log_sum(log_holdings.data(), assets()));
  }

  /// An option on the total of the baskets at all steps, less their floors; at() takes one of them.
  SignedSum sum(double log_strike, Kind kind, Shape shape = Shape::vanilla) const {
    return {law, log_forwards, signs, log_strike, kind, shape};
  }
  /// The same with each row scaled, so that it passes the level when its basket does. That is
  /// only rough where the level does not exceed the floor.
  SignedSum passing(double level, Kind kind, Shape shape) const;

  /// The log of a basket without shorts at the end of a step, without its floor or with it.
  void log_risky_basket(const PathBatch& batch, std::size_t step, double* out) const {
    kernels().log_sum_exp(batch.paths, batch.values.row(step * assets()), batch.values.stride(),
                          log_forwards.row(step), assets(), out);
  }
  void log_basket(const PathBatch& batch, std::size_t step, double* out) const;

  /// The same on its first steps.
  Underlying until(std::size_t end) const;
  /// The basket as one asset, whose X is the log of its risky part.
  Underlying flattened() const;

  std::shared_ptr<const Law> law;
  /// Null unless the assets are the market's own.
  std::shared_ptr<const Forwards> forwards;
  /// At the end of step j the basket is floor(j) plus the sum over i of
  /// signs[i] exp(log_forwards(j, i) + X_i).
  Matrix log_forwards;
  /// The weights' sum of the escrows; empty without cash dividends.
  Vector floors;
  /// Empty if no weight is negative.
  Vector signs;
  /// The assets whose weight is not 0.
  std::vector<std::size_t> held;
  /// By asset: its spot less its escrow, and the log of that times the size of its weight.
  Vector risky_spots;
  Vector log_holdings;
  /// Today's basket, and that less its floor.
  double basket_today = 0.0;
  double risky_today = 0.0;
};

}  // namespace fartail::detail
