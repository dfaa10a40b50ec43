#pragma once

#include "routes/route.hpp"

namespace fartail::detail {

inline bool is_paid_by_path(const Valuation& valuation) {
  return valuation.trade.claim->early_exercise() == nullptr;
}

/// Draws whole paths, under `tilts` or else the model's own law. It has one output for each strike
/// of the trade, and then of each neighbour. Those may differ in a sigma only given a clock.
Sampler path_sampler(const Trade& trade, const Strikes& strikes, const TiltMixture* tilts,
                     const std::vector<Neighbour>& neighbours = {});

/// The plan whose samplers are these.
Plan plan_on_paths(const Valuation& valuation, const Strikes& strikes, const OnPaths& on_paths);

/// Tilts that suit the first of these strikes and as many of the next as is cheap. The others are
/// removed.
TiltMixture shared_tilts(const Trade& trade, Strikes& strikes);

/// For each strike, to about a fifth, from a short run under these tilts.
std::vector<Moments> pilot_moments(const Trade& trade, const Strikes& strikes,
                                   const TiltMixture& tilts);

}  // namespace fartail::detail
