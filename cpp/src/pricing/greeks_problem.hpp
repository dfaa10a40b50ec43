#pragma once

#include "pricing/price_problem.hpp"
#include "pricing/stencil.hpp"

namespace fartail::detail {

/// One call of greeks(): for each strike its price, and then its Greeks as ByGreek::flat lists
/// them.
class GreeksProblem final : public Problem {
 public:
  GreeksProblem(PricingInput input, Method method);

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a strike, a route and a refinement. Its outputs are the price, and then each
  /// difference followed by its gap.
  Sampler sampler(const Job& job) const override;
  bool is_bound(std::size_t result) const override { return result % results_per_strike_ == 0; }

 private:
  /// The price and the Greeks at one strike. The first is empty if they need simulation.
  std::vector<Estimate> direct(std::size_t strike, double tolerance) const;
  std::vector<Estimate> simulated(Engine& engine, std::size_t strike) const;

  PricingInput input_;
  Method method_;
  std::size_t results_per_strike_;
};

}  // namespace fartail::detail
