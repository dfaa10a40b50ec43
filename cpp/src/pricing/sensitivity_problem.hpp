#pragma once

#include "pricing/moves.hpp"
#include "pricing/price_problem.hpp"

namespace fartail::detail {

/// Each item's derivatives in one variable. Every one is a part of its own, and those on the
/// diagonal of a pair are 0.
class SensitivityProblem final : public Problem {
 public:
  /// The inputs have one model.
  SensitivityProblem(std::vector<PricingInput> inputs, Method method, Variable variable);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// A job is a part, a route and a refinement.
  Sampler sampler(const Job& job) const override;
  bool is_bound(std::size_t /*result*/) const override { return false; }

 private:
  std::shared_ptr<const Move> move_for(std::size_t part, std::size_t refinement) const;
  /// Absent if it needs simulation.
  std::optional<Estimate> direct(std::size_t part, double tolerance) const;
  Estimate simulated(Engine& engine, std::size_t part, double tolerance) const;

  TradeList list_;
  Variable variable_;
  std::size_t entries_ = 1;
};

}  // namespace fartail::detail
