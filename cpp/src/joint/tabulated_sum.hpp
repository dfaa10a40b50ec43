#pragma once

#include "covariance/covariance.hpp"
#include "engine/weighted.hpp"

namespace fartail::detail {

/// The event that a sum of increasing functions of the scores is at most 1. The scores are a
/// Gaussian vector or, with `df`, a Student one.
struct TabulatedSum {
  std::size_t size() const { return covariance.size(); }

  /// The log of a term at n scores, in place.
  void log_terms(std::size_t term, std::size_t n, double* scores) const;

  Covariance covariance;  // of unit variances
  std::optional<double> df;
  /// Row i holds the log of term i at the scores sinh(first + j step); it is constant beyond them.
  Matrix tables;
  double first;
  double step;
  /// Whether the terms are known to be convex. The event then is, and happens in one way.
  bool is_convex = false;
};

/// Finds where lines leave the event, kBatch at a time.
class LineRoots {
 public:
  explicit LineRoots(const TabulatedSum& sum);

  /// The least t at which the scores (origins - t direction) / radii lie in the event, in each of n
  /// lanes, from a guess in `t`. It is cut off far out.
  void find_roots(std::size_t n, const Vector& direction, double* t);

  Panel origins;
  Buffer radii{kBatch};

 private:
  void log_sums(std::size_t n, const Vector& direction, const double* t, double* out);

  const TabulatedSum& sum_;
  Panel terms_;
  Vector zeros_;
};

/// Integrates exactly along the likeliest line into the event, and samples across it: line sampling
/// (Koutsourelakis, Pradlwarter and Schuëller 2004).
Sampler sum_sampler(const TabulatedSum& sum);

}  // namespace fartail::detail
