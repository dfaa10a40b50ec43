#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "engine/engine.hpp"
#include "pricing/contract.hpp"
#include "pricing/payoffs/path_payoff.hpp"

namespace fartail::detail {

/// One call of price(): an estimate for each strike.
class PriceProblem final : public Problem {
 public:
  PriceProblem(const Model& model, const Option& option, const Market& market, Method method);

  std::vector<Estimate> solve(Engine& engine) const override;
  Sampler sampler(std::size_t job) const override;

  const Contract& contract() const { return contract_; }
  Matrix leading_tilt(std::size_t strike) const;

 private:
  Model model_;
  Option option_;
  Contract contract_;
  std::unique_ptr<PathPayoff> payoff_;
  Method method_;
  /// The strikes that each job simulates.
  std::vector<std::vector<std::size_t>> jobs_;
};

}  // namespace fartail::detail
