#pragma once

#include <cstddef>

#include "engine/weighted.hpp"

namespace fartail::detail {

/// The chance that at least k of d independent events happen, each with the chance Phi(score).
///
/// The recursion on the count (Barlow and Heidtmann 1984) has no subtraction. It runs under an
/// exponential tilt that makes k a likely count, so that nothing underflows for d up to 1,000.
class CountTail {
 public:
  CountTail(std::size_t d, std::size_t k);

  /// The log of that chance in each of n lanes, a multiple of kLanes, from `scores`.
  void evaluate(std::size_t n, double* out);

  /// The same, where `scores` holds the logs of the chances instead.
  void evaluate_logs(std::size_t n, double* out);

  /// Its gradient in the scores of the first lane, after evaluate().
  Vector gradient() const;

  /// One event a row.
  Panel scores;

 private:
  void tilt(std::size_t n);
  void recurse(std::size_t n, double* out);

  std::size_t d_;
  std::size_t k_;
  Panel hit_;
  Panel miss_;
  Panel log_norms_;
  Panel counts_;  // the last row absorbs
  Buffer tilts_{kBatch};
  Buffer scratch_{kBatch};
};

}  // namespace fartail::detail
