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
  /// The least that a price takes on this deterministic route, or on none, in path steps.
  static double least_cost(const Trade& trade, const Route* route);

  std::vector<PricingInput> inputs;
  /// Each trade's first item, and then their number.
  std::vector<std::size_t> firsts{0};
  Method method;
};

/// Gives any caution of the claim as the warning of its prices, which stay converged.
void add_caution(const Trade& trade, Estimate* prices, std::size_t count);

/// One call of price(): an estimate for each item.
class PriceProblem final : public Problem {
 public:
  /// A part is a run of one trade's strikes that may share their work.
  PriceProblem(std::vector<PricingInput> inputs, Method method);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// A job is a route, and the first of the items that share its paths.
  Sampler sampler(const Job& job) const override;

  /// The first trade's.
  const Underlying& underlying() const { return list_.inputs.front().trade.underlying; }
  Matrix leading_tilt(std::size_t strike) const;

 private:
  /// With the strikes from the item on that may share its paths.
  Aim aim_at(std::size_t item, double tolerance) const;
  /// Writes the prices of as many of those as one plan serves, and returns their number.
  std::size_t simulate(Engine& engine, std::size_t item, double tolerance, Estimate* out) const;

  TradeList list_;
  /// By part: its first run. If that has no route, neither has any of its strikes.
  std::vector<StrikeRun> runs_;
};

}  // namespace fartail::detail
