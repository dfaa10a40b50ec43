#pragma once

#include "engine/engine.hpp"
#include "portfolio/book.hpp"
#include "portfolio/simple_holdings.hpp"

namespace fartail::detail {

/// A request of a portfolio on simple returns.
class SimpleProblem final : public Problem {
 public:
  SimpleProblem(std::shared_ptr<const SimpleHoldings> holdings, Request request);

  void solve(Engine& engine, std::size_t part, Estimate* out) const override;
  /// Of crude Monte Carlo. A job is an argument.
  Sampler sampler(const Job& job) const override;
  /// The others may be 0, and are held to rtol of another size.
  bool is_bound(std::size_t /*result*/) const override {
    return request_.takes_threshold() && !request_.is_by_asset();
  }

 private:
  /// What "auto" finds at one argument.
  struct Exact {
    /// The gain's random part at the threshold, and the chance of the smaller tail or the
    /// condition.
    Bounded y;
    double tail = 0.0;
    bool is_upper = false;
    std::vector<Bounded> results;
    /// The log of the size that their errors are judged against.
    double log_size = -kInfinity;
  };
  Exact exact(double argument) const;
  void add_measure(double p, double q, Exact& found) const;
  std::vector<Estimate> simulated(Engine& engine, std::size_t part, const Exact& found) const;

  std::shared_ptr<const SimpleHoldings> holdings_;
  Request request_;
};

}  // namespace fartail::detail
