#pragma once

#include "engine/engine.hpp"
#include "numerics/lazy.hpp"
#include "portfolio/book.hpp"
#include "portfolio/integrands.hpp"
#include "portfolio/support.hpp"

namespace fartail::detail {

/// A request of a portfolio on log returns.
class RiskProblem final : public Problem {
 public:
  RiskProblem(std::shared_ptr<const Holdings> holdings, Request request);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// A job is a threshold, which a quantile's search chooses as it goes.
  Sampler sampler(const Job& job) const override;
  bool is_bound(std::size_t /*result*/) const override { return is_bound_; }

 private:
  Estimate distribution(Engine& engine, double x, const Support& support) const;
  Estimate from_quantile(Engine& engine, double argument, const Support& support) const;
  std::vector<Estimate> conditional(Engine& engine, double x, const Support& support) const;
  void doubt_if_singular(double coordinate, Estimate& estimate) const;

  std::shared_ptr<const Holdings> holdings_;
  Request request_;
  Side side_;
  Vector u_;  // by position
  /// False for the results that are held to rtol against another size than their own.
  bool is_bound_ = true;
  bool is_ruinous_ = false;
  Lazy<Support> support_;
};

}  // namespace fartail::detail
