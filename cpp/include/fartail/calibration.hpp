// From quoted prices of European options on one asset back to a model.
#pragma once

#include <string>
#include <vector>

#include "fartail/pricing.hpp"

namespace fartail {

struct Quote {
  double price;
  double strike;
  double maturity;
  Kind kind;
};

/// The Black-Scholes volatility of a quote. Its error is what the rounding of the price allows, and
/// it is not converged if that exceeds a thousandth. Throws InvalidArgument outside the
/// no-arbitrage bounds.
FARTAIL_API Estimate implied_vol(const Quote& quote, const Market& market = {});

struct Calibration {
  Model model;
  /// The model's constructor arguments, in order.
  std::vector<double> parameters;
  /// The root mean square of model price less quoted price.
  double rmse;
  bool converged;
  /// Why `converged` is false; empty otherwise.
  std::string warning;
};

/// The model of a family that fits the quotes' prices best, by least squares from several starts.
FARTAIL_API Calibration calibrate(ModelFamily family, const std::vector<Quote>& quotes,
                                  const Market& market = {});

}  // namespace fartail
