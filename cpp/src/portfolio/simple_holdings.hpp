// A book under simple returns. Its gain w'Y is one normal mixture, and given that and the clock
// each asset is normal about its regression on it.
#pragma once

#include "distributions/normal_mixture.hpp"
#include "portfolio/simple_return.hpp"

namespace fartail::detail {

struct SimpleHoldings {
  SimpleHoldings(MixtureLaw returns, Vector weights);

  /// The gain's random part when X is x. Throws unless X <= x, or X = x, can be conditioned on.
  double checked_gain(double x, bool equal) const;
  /// Each asset's mean return, given that the random part is y, or else y or less.
  std::vector<Bounded> mean_returns(const Bounded& y, bool equal) const;
  /// Writes `count` rows of 1 + Y given X <= x.
  void draw_scenarios(double x, std::size_t count, std::uint64_t seed, double* out) const;

  MixtureLaw law;
  Vector amounts;
  double wealth;
  /// The gain is this plus `gain`.
  double sure_gain;
  SimpleReturn gain;
  /// Each asset's slope on the gain's noise.
  Vector betas;
};

}  // namespace fartail::detail
