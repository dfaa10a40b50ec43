#pragma once

#include <cstddef>
#include <vector>

#include "fartail/arrays.hpp"
#include "fartail/estimate.hpp"
#include "fartail/models.hpp"
#include "fartail/options.hpp"
#include "fartail/settings.hpp"

namespace fartail {

/// Today's prices, and continuously compounded yearly rates.
struct Market {
  Values spot = 1.0;
  double rate = 0.0;
  Values dividend = 0.0;
};

/// The discounted price of an option that has one strike.
Estimate price(const Model& model, const Option& option, const Market& market = {},
               const Settings& settings = {});

/// The discounted price at each of the option's strikes.
std::vector<Estimate> price_strikes(const Model& model, const Option& option,
                                    const Market& market = {}, const Settings& settings = {});

/// The Esscher parameter on each time step of positive length (rows) for each asset (columns).
/// Where Method::esscher mixes several tilts, this is the one that it draws most often.
Matrix optimal_tilt(const Model& model, const Option& option, const Market& market = {},
                    std::size_t strike_index = 0);

}  // namespace fartail
