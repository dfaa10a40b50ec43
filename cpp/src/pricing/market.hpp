#pragma once

#include "fartail/pricing.hpp"
#include "models/family.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

/// Checks a market, and gives it one spot and one dividend for each of `assets`.
Market checked_market(const Market& market, std::size_t assets);

/// Today's values of what a quoted option exchanges, and of exercising it for certain, if positive.
struct DiscountedLegs {
  double asset;
  double cash;
  double intrinsic;
};
DiscountedLegs discounted_legs(const Quote& quote, const Market& market);

/// A claim under a process and a checked market. Nothing else makes forwards or discounts.
Trade trade_of(const Process& process, std::shared_ptr<const Claim> claim, const Market& market);

/// The arguments of price() or greeks(), checked, and their trade.
struct PricingInput {
  PricingInput(std::shared_ptr<const ModelInstance> instance, std::shared_ptr<const Claim> claim,
               const Market& given)
      : model(std::move(instance)),
        market(checked_market(given, model->process->assets())),
        trade(trade_of(*model->process, std::move(claim), market)) {}

  std::shared_ptr<const ModelInstance> model;
  Market market;
  Trade trade;
};

}  // namespace fartail::detail
