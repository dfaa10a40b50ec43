// Greeks as five-point differences of prices. The gap to the three-point difference bounds the
// error of the step.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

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
  /// Steps are a tenth of the distance over which the price changes much.
  Stencil(const Contract& base, std::size_t strike);

  /// The first is the base.
  std::vector<Contract> contracts;
  /// Every asset's delta, then every gamma, then every vega if the model has a sigma.
  std::vector<Difference> differences;
  /// The most that any sigma is multiplied by.
  double largest_sigma_factor = 1.0;
};

/// How many Greeks a contract has at each strike, besides its price.
std::size_t greek_count(const Contract& contract);

}  // namespace fartail::detail
