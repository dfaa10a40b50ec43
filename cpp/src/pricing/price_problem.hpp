#pragma once

#include "engine/engine.hpp"
#include "pricing/market.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

/// What a deterministic route aims at when only `n` is given.
constexpr double kToleranceWithoutRtol = 1e-4;

/// One call of price(): an estimate for each strike.
class PriceProblem final : public Problem {
 public:
  PriceProblem(PricingInput input, Method method);

  std::vector<Estimate> solve(Engine& engine) const override;
  /// A job is a route, and the first of the strikes that share its paths.
  Sampler sampler(const Job& job) const override;

  const Underlying& underlying() const { return trade_.underlying; }
  Matrix leading_tilt(std::size_t strike) const;

 private:
  Strikes strikes_of(const Job& job) const;

  Trade trade_;
  Method method_;
};

}  // namespace fartail::detail
