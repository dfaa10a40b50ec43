#pragma once

#include "fartail/pricing.hpp"
#include "models/family.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

constexpr double kLargestRate = 1e3;

/// Checks a market, and gives it one spot and one dividend for each of `assets`.
Market checked_market(const Market& market, std::size_t assets);

/// A claim under a process and a checked market. Only this and Legs make forwards or discounts.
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
