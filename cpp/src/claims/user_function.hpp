#pragma once

#include "fartail/models.hpp"
#include "fartail/options.hpp"

namespace fartail::detail {

/// Writes one payoff for each path of prices.
using BatchFunction = std::function<void(const Paths& prices, double* payoffs)>;

/// An option that pays a user's function of whole batches of paths.
struct BatchOption : Option {
  BatchOption(BatchFunction function, double maturity, const Fixings& fixings);
};

}  // namespace fartail::detail
