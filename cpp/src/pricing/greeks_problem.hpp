#pragma once

#include "pricing/price_problem.hpp"
#include "pricing/stencil.hpp"

namespace fartail::detail {

/// One call of greeks(): each item is a part, with its price, and then its Greeks as ByGreek::flat
/// lists them.
class GreeksProblem final : public Problem {
 public:
  GreeksProblem(std::vector<PricingInput> inputs, Method method);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// A job is an item, a route and a refinement. Its outputs are the price, and then the route's
  /// own derivatives, or else each difference followed by its gaps.
  Sampler sampler(const Job& job) const override;
  bool is_bound(std::size_t result) const override { return result % results_per_item_ == 0; }

 private:
  /// The price and the Greeks of one item. The first is empty if they need simulation.
  std::vector<Estimate> direct(std::size_t item, double tolerance) const;
  std::vector<Estimate> simulated(Engine& engine, std::size_t item, double tolerance) const;
  std::vector<Estimate> pathwise(Engine& engine, const Plan& plan, const Job& job) const;
  std::vector<Estimate> differenced(Engine& engine, const Plan& plan, Job job) const;

  TradeList list_;
  std::size_t results_per_item_ = 1;
};

}  // namespace fartail::detail
