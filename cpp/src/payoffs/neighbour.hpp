#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

/// A trade that differs a little from another, in the spot or the sigma of one asset.
struct Neighbour {
  const Trade* trade;
  std::size_t asset;
};

/// How one asset's exponent differs in a neighbouring trade.
struct Bump {
  Bump(const Underlying& base, const Underlying& moved, std::size_t index);

  /// By log_spot + drift t + noise times its Brownian part.
  double log_spot;
  double drift;
  double noise;
};

/// What a claim observes in neighbouring trades, from one trade's paths and their derivatives.
/// Given the clock a path is linear in a log spot and in a sigma, so these are exact. It is one
/// thread's scratch space, and borrows the trades.
class NeighbourPaths {
 public:
  NeighbourPaths(const Trade& trade, std::vector<Neighbour> neighbours, std::size_t capacity);

  /// The batch has the clock's rows. Neighbour k's observations go into observed[k].
  void observe(const PathBatch& batch, Panel* observed);

 private:
  /// How much the asset's exponent moves at a step, besides by the spot.
  void exponent_move(const PathBatch& batch, std::size_t step, std::size_t asset, const Bump& bump,
                     double* out) const;
  void observe_assets(const PathBatch& batch, Panel* observed);
  void observe_baskets(const PathBatch& batch, Panel* observed);

  const Trade& trade_;
  std::vector<Neighbour> neighbours_;
  std::vector<Bump> bumps_;
  /// If the claim sees the basket alone: that of each neighbour, as one asset.
  std::vector<Underlying> baskets_;
  Panel moved_;
  Panel log_baskets_;
  Panel shares_;
};

}  // namespace fartail::detail
