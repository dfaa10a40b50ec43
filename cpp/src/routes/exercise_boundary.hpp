// The exercise boundary of a put on a lognormal asset under flat rates, by collocation of
// its integral equation (Andersen, Lake and Offengenden 2016). The strike is 1.
#pragma once

#include "numerics/legendre_ladder.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// The rate is positive, so that there is one boundary.
struct LognormalPut {
  /// The log of the boundary at expiry.
  double log_last_boundary() const { return yield > rate ? std::log(rate / yield) : 0.0; }

  double rate;
  double yield;
  double sigma;
  double maturity;
};

/// A root is that of the share of the maturity which is left. The boundary's fall is the log of its
/// last value over its value there, and the square of the fall is a polynomial in the root.
class ExerciseBoundary {
 public:
  /// On so many Chebyshev-Lobatto nodes besides 0, from the `coarser` one or else from a guess.
  ExerciseBoundary(const LognormalPut& put, std::size_t nodes, const ExerciseBoundary* coarser);

  /// Whether Newton's method converges, with this rule for the integrals, to a step below this
  /// share of today's fall. It also finds the derivatives in sigma, to about that share.
  bool solve(const LadderRule& rule, double settled);

  /// The log of the boundary, and its derivative in sigma.
  std::pair<double, double> at(double root) const;

 private:
  /// Writes the Lagrange polynomials of the nodes at a root.
  void basis_at(double root, double* out) const;
  double guess(double root) const;

  LognormalPut put_;
  Vector roots_;
  Vector falls_;
  Vector fall_slopes_;  // in sigma
  bool is_guessed_;
};

}  // namespace fartail::detail
