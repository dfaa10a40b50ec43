#pragma once

#include "engine/engine.hpp"
#include "portfolio/tail_source.hpp"

namespace fartail::detail {

/// Means given X <= x or X = x. It and its samplers borrow the holdings.
class ConditionalMeans {
 public:
  /// Of the product of the positions to the given powers, or without any of each asset's growth.
  ConditionalMeans(const Holdings& holdings, Method method, Side side, const Vector& powers);

  /// One result, or one for each asset. An infinite one is exact.
  std::vector<Estimate> at(Engine& engine, double log_x) const;
  Sampler sampler(double log_x) const;

 private:
  /// It leaves in `logs` rough logs of the means, and last that of the condition's own weight.
  Sampler ratio_sampler(double log_x, Vector& logs) const;

  const Holdings& holdings_;
  Method method_;
  Side side_;
  std::size_t results_;
  /// Those whose means are finite.
  Integrands integrands_;
};

}  // namespace fartail::detail
