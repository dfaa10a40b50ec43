// Greeks as five-point differences of prices. The gap to the three-point difference bounds the
// error of the step.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "fartail/estimate.hpp"
#include "pricing/contract.hpp"

namespace fartail::detail {

/// A linear combination of the prices of a Stencil's contracts, times exp(log_factor).
struct Difference {
  std::array<std::size_t, 5> contracts;
  std::array<double, 5> weights;
  /// The weights of its gap to the three-point difference.
  std::array<double, 5> gap_weights;
  double log_factor;
};

struct Stencil {
  /// Steps are a tenth of the distance over which the price usually changes much. Each `refinement`
  /// shortens those of the spots fourfold.
  Stencil(const Contract& base, std::size_t strike, std::size_t refinement);

  static constexpr std::size_t kMostRefinements = 4;

  /// The first is the base.
  std::vector<Contract> contracts;
  /// Every asset's delta, then every gamma, then every vega if the model has a sigma.
  std::vector<Difference> differences;
  /// By asset, the log of its step in the spot.
  std::vector<double> log_moves;
  /// The most that any sigma is multiplied by.
  double largest_sigma_factor = 1.0;
};

/// A kink inside the stencil hardly shows in delta's own gap. It moves delta by at most this many
/// steps times gamma's.
constexpr double kKinkFactor = 3.0;
/// A step is too long while gamma's gap is over this share of gamma.
constexpr double kRoughShare = 0.03;

/// Says that delta and gamma do not exist, where today's fixing lies on the barrier or the strike.
void doubt_on_kink(const Contract& contract, std::size_t strike, std::vector<Estimate>& greeks);

/// How many Greeks a contract has at each strike, besides its price.
std::size_t greek_count(const Contract& contract);

}  // namespace fartail::detail
