#pragma once

#include <cstddef>

#include "fartail/pricing.hpp"
#include "pricing/process.hpp"
#include "pricing/terms.hpp"
#include "pricing/time_grid.hpp"

namespace fartail::detail {

/// An option in a model and a market. It borrows from the model and the option.
struct Contract {
  Contract(const Model& model, const Option& option, const Market& market);

  std::size_t steps() const { return grid.steps(); }
  std::size_t assets() const { return process.assets(); }

  const Process& process;
  const Terms& terms;
  TimeGrid grid;
  /// At the end of step j the basket is the sum over i of exp(log_forwards(j, i) + X_i).
  /// An asset of weight 0 has -inf.
  Matrix log_forwards;
  /// The basket today.
  double spot_basket = 0.0;
  double log_discount;
};

}  // namespace fartail::detail
