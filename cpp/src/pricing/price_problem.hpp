#pragma once

#include <cstddef>
#include <vector>

#include "engine/engine.hpp"
#include "pricing/contract.hpp"

namespace fartail::detail {

/// What a deterministic route aims at when only `n` is given.
constexpr double kToleranceWithoutRtol = 1e-4;

/// One call of price(): an estimate for each strike.
class PriceProblem final : public Problem {
 public:
  PriceProblem(Contract contract, Method method);

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a strike or, for crude Monte Carlo, the first of a group that shares its paths.
  Sampler sampler(const Job& job) const override;

  const Contract& contract() const { return contract_; }
  Matrix leading_tilt(std::size_t strike) const;

 private:
  std::vector<std::size_t> strikes_of(std::size_t job) const;

  Contract contract_;
  Method method_;
};

}  // namespace fartail::detail
