#pragma once

#include "fartail/pricing.hpp"
#include "models/family.hpp"
#include "payoffs/claim.hpp"

namespace fartail::detail {

/// A claim under a process and a market. A fixing today stays today, however late the market is.
Trade trade_of(const Process& process, std::shared_ptr<const Claim> claim,
               const std::shared_ptr<const Forwards>& forwards);

/// The arguments of price() or greeks(), checked, and their trade.
struct PricingInput {
  PricingInput(std::shared_ptr<const ModelInstance> instance, std::shared_ptr<const Claim> claim,
               const Market& given, double elapsed = 0.0)
      : model(std::move(instance)),
        trade(trade_of(*model->process, std::move(claim),
                       std::make_shared<Forwards>(given, model->process->assets(), elapsed))) {}

  const Market& market() const { return trade.underlying.forwards->market; }

  std::shared_ptr<const ModelInstance> model;
  Trade trade;
};

}  // namespace fartail::detail
