#pragma once

#include "engine/engine.hpp"
#include "pricing/market.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

/// What a deterministic route aims at when only `n` is given.
constexpr double kToleranceWithoutRtol = 1e-4;

/// The trades of one call. Its items are their strikes, one trade after another.
class TradeList {
 public:
  /// Checks that the method applies to all.
  TradeList(std::vector<PricingInput> trades, Method chosen);

  struct Item {
    const PricingInput& input;
    std::size_t strike;
  };
  Item operator[](std::size_t item) const;
  std::size_t items() const { return firsts.back(); }

  std::vector<PricingInput> inputs;
  /// Each trade's first item, and then their number.
  std::vector<std::size_t> firsts{0};
  Method method;
};

/// One call of price(): an estimate for each item.
class PriceProblem final : public Problem {
 public:
  PriceProblem(std::vector<PricingInput> inputs, Method method)
      : list_(std::move(inputs), method) {}

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a route, and the first of the items that share its paths.
  Sampler sampler(const Job& job) const override;

  /// The first trade's.
  const Underlying& underlying() const { return list_.inputs.front().trade.underlying; }
  Matrix leading_tilt(std::size_t strike) const;

 private:
  std::vector<std::optional<Deterministic>> deterministic(unsigned threads, double tolerance) const;

  TradeList list_;
};

}  // namespace fartail::detail
