#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "fartail/arrays.hpp"
#include "fartail/estimate.hpp"
#include "fartail/market.hpp"
#include "fartail/models.hpp"
#include "fartail/options.hpp"
#include "fartail/settings.hpp"

namespace fartail {

/// The discounted price of an option that has one strike.
FARTAIL_API Estimate price(const Model& model, const Option& option, const Market& market = {},
                           const Settings& settings = {});

/// The discounted price at each of the option's strikes.
FARTAIL_API std::vector<Estimate> price_strikes(const Model& model, const Option& option,
                                                const Market& market = {},
                                                const Settings& settings = {});

/// A price with its derivatives, one for each asset.
struct Greeks {
  Estimate price;
  /// In the asset's own spot.
  std::vector<Estimate> delta;
  std::vector<Estimate> gamma;
  /// In its sigma, with the martingale drift moving too. Empty if the model has no sigma.
  std::vector<Estimate> vega;
};

/// For an option that has one strike. Settings::rtol binds the price only.
FARTAIL_API Greeks greeks(const Model& model, const Option& option, const Market& market = {},
                          const Settings& settings = {});

/// The same at each of the option's strikes.
FARTAIL_API std::vector<Greeks> greeks_strikes(const Model& model, const Option& option,
                                               const Market& market = {},
                                               const Settings& settings = {});

/// The further derivatives of the price of an option that has one strike. Each call computes its
/// own. Settings::rtol tightens them, but does not bind them.
class Sensitivities {
 public:
  Sensitivities(Model model, Option option, Market market = {}, Settings settings = {})
      : model_(std::move(model)),
        option_(std::move(option)),
        market_(std::move(market)),
        settings_(std::move(settings)) {}

  /// In time, by the year. Every date comes nearer, while spots and forward rates stay.
  FARTAIL_API Estimate theta() const;
  /// In a parallel shift of the zero rates.
  FARTAIL_API Estimate rho() const;
  /// In each pair of spots, row by row. The diagonal is gamma.
  FARTAIL_API std::vector<Estimate> cross_gamma() const;
  /// In one of Model::parameter_names(), with the drift moving too: one, or one for each asset.
  FARTAIL_API std::vector<Estimate> parameter(const std::string& name) const;
  /// In each correlation together with its mirror image, row by row. The diagonal is 0.
  FARTAIL_API std::vector<Estimate> corr() const;

 private:
  Model model_;
  Option option_;
  Market market_;
  Settings settings_;
};

/// The Esscher parameter on each time step of positive length (rows) for each asset (columns).
/// Where Method::esscher mixes several tilts, this is the one that it draws most often.
FARTAIL_API Matrix optimal_tilt(const Model& model, const Option& option, const Market& market = {},
                                std::size_t strike_index = 0);

}  // namespace fartail
