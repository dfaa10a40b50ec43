#pragma once

#include "engine/engine.hpp"
#include "portfolio/tail_source.hpp"

namespace fartail::detail {

/// Means given X <= x or X = x, for any x of one sign. It and its samplers borrow the holdings.
class ConditionalMeans {
 public:
  /// The item of its jobs.
  static constexpr std::size_t kItem = 1;

  /// Of the product of the positions to the given powers, or without any of each asset's growth.
  ConditionalMeans(const Holdings& holdings, Method method, Side side, const Threshold& x,
                   const Vector& powers);
  /// Of the growth of the risky assets that have a weight, with errors that count in money. It
  /// gives 1 for the others, and throws if a mean is infinite.
  static ConditionalMeans of_holdings(const Holdings& holdings, Method method, Side side,
                                      const Threshold& x);

  /// One result, or one for each asset. An infinite one is exact. For holdings, `log_money` has the
  /// log of the amount that their errors are judged against.
  std::vector<Estimate> at(Engine& engine, double coordinate, double rtol_share = 1.0,
                           Vector log_money = {}) const;
  /// The logs of the same, from a pilot run.
  Vector rough_logs(double coordinate) const;
  Sampler sampler(const Job& job) const;

 private:
  ConditionalMeans(const Holdings& holdings, Method method, Side side, std::size_t results)
      : holdings_(holdings), method_(method), side_(side), results_(results) {}

  /// It leaves in `logs` rough logs of the means, and last that of the condition's own weight.
  Sampler ratio_sampler(const Job& job, Vector& logs) const;
  /// The result that an integrand gives, and the log of the factor that makes it that.
  std::pair<std::size_t, double> result_of(std::size_t integrand, double log_unit) const;

  const Holdings& holdings_;
  Method method_;
  Side side_;
  std::size_t results_;
  /// Those whose means are finite.
  Integrands integrands_;
};

}  // namespace fartail::detail
