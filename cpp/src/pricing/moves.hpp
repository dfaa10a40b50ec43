// The trades whose differences are theta, rho, a cross-gamma or a parameter's sensitivity.
#pragma once

#include "pricing/differences.hpp"
#include "pricing/market.hpp"

namespace fartail::detail {

/// What a price is differentiated in.
struct Variable {
  enum class Of { time, rate, two_spots, correlation, parameter };

  /// How many derivatives a model has in it. Pairs of assets go row by row through the lower
  /// triangle, its diagonal included.
  std::size_t entries(const ModelInstance& model) const;
  bool is_pair() const { return of == Of::two_spots || of == Of::correlation; }

  Of of;
  /// Of a parameter.
  std::string name = {};
};

/// The two assets of a pair's entry.
std::pair<std::size_t, std::size_t> pair_at(std::size_t entry);

struct Move : Neighbourhood {
  Difference difference = {};
  /// The log of the size that such a derivative has, over the price, if nothing is special.
  double log_usual = 0.0;
  /// Whether its points are five on a line.
  bool is_slope = false;
};

/// Each `refinement` shortens the step fourfold. Null if the model has no room for that step.
std::shared_ptr<const Move> move_in(const Variable& variable, std::size_t entry,
                                    const PricingInput& input, std::size_t strike,
                                    std::size_t refinement);

}  // namespace fartail::detail
