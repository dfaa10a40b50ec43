#pragma once

#include <cstddef>
#include <vector>

#include "engine/engine.hpp"
#include "pricing/contract.hpp"

namespace fartail::detail {

/// One call of greeks(): for each strike its price, and then its Greeks in a Stencil's order.
class GreeksProblem final : public Problem {
 public:
  GreeksProblem(Contract contract, Method method);

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a strike and a refinement. Its outputs are the price, the differences, and their
  /// gaps.
  Sampler sampler(const Job& job) const override;
  bool is_bound(std::size_t result) const override { return result % results_per_strike() == 0; }

  std::size_t results_per_strike() const;

 private:
  std::vector<Estimate> simulated(Engine& engine, std::size_t strike) const;

  Contract contract_;
  Method method_;
};

}  // namespace fartail::detail
