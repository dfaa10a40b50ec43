#pragma once

#include "routes/route.hpp"

namespace fartail::detail {

using Trades = std::vector<const Trade*>;

/// Draws whole paths, under `tilts` or else the model's own law. It has one output for each strike
/// of each trade. The trades differ only in their spots.
Sampler path_sampler(const Trades& trades, const Strikes& strikes, const TiltMixture* tilts);

/// The plan whose samplers are these.
Plan plan_on_paths(const Strikes& strikes,
                   const std::function<Sampler(const Trades&, double)>& at_spots);

/// Tilts that suit the first of these strikes and as many of the next as is cheap. The others are
/// removed.
TiltMixture shared_tilts(const Trade& trade, Strikes& strikes);

/// For each strike, to about a fifth, from a short run under these tilts.
std::vector<Moments> pilot_moments(const Trade& trade, const Strikes& strikes,
                                   const TiltMixture& tilts);

}  // namespace fartail::detail
