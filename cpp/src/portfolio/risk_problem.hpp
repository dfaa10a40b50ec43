#pragma once

#include <cstddef>
#include <memory>

#include "engine/engine.hpp"
#include "numerics/lazy.hpp"
#include "portfolio/book.hpp"
#include "portfolio/tail_source.hpp"

namespace fartail::detail {

/// One quantity of a portfolio at each of `arguments`: thresholds, probabilities or levels.
/// Each is a part, in which a stress has one result per asset.
class RiskProblem final : public Problem {
 public:
  /// `equal` and `u` matter to the conditional quantities only.
  RiskProblem(std::shared_ptr<const Holdings> holdings, Quantity quantity, Vector arguments,
              Method method, bool equal = false, const Values& u = 0.0);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// A job is a threshold, which a quantile's search chooses as it goes.
  Sampler sampler(const Job& job) const override;

 private:
  struct Floor {
    explicit Floor(const Holdings& holdings);
    double log;
  };

  Estimate distribution(Engine& engine, double x, double log_floor) const;
  Estimate from_quantile(Engine& engine, double argument, double log_floor) const;
  Estimate at_end_of_range(double p, double log_floor) const;
  std::vector<Estimate> run_at(Engine& engine, double log_x, Side side,
                               double rtol_share = 1.0) const;

  std::shared_ptr<const Holdings> holdings_;
  Quantity quantity_;
  Vector arguments_;
  Method method_;
  Side side_;
  Vector u_;  // by position
  Lazy<Floor> floor_;
};

}  // namespace fartail::detail
