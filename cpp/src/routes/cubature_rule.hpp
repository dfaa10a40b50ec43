// Trapezoid rules in the clock and in the normals that conditioning leaves, which converge
// geometrically on these analytic integrands (Trefethen and Weideman 2014).
#pragma once

#include "routes/route.hpp"
#include "sums/conditioning.hpp"

namespace fartail::detail {

/// About a second.
constexpr double kMostCubatureNodes = 4e6;

/// The assets whose derivatives are wanted.
using Spots = std::vector<std::pair<std::size_t, SpotTerms>>;

struct CubatureRule {
  /// The value, and then each asset's three derivatives.
  std::vector<Bounded> sums;
  /// From kMostCubatureNodes on, the sums mean nothing.
  double nodes;
};

/// What is known of the integrand's shape.
struct Smoothness {
  /// By factor, how many times shorter than usual its steps are.
  Vector sharpness;
  /// From first_step_at_crossing().
  double first_step;
  /// Whether two roots can meet.
  bool has_kinks;
};

/// With `scale` times the first rule's steps. It leaves out the nodes whose term is bound to be
/// below exp(log_cutoff).
CubatureRule cubature_rule(const SignedSum& sum, const Conditioning& conditioning,
                           const Vector& sharpness, const Spots& spots, double scale,
                           double log_cutoff);

/// As Route::derivatives lists them, from ever finer rules for the conditioning's kind.
std::vector<Bounded> by_finer_rules(const SignedSum& sum, const Conditioning& conditioning,
                                    const Smoothness& smoothness, const Spots& spots,
                                    double tolerance);

/// The value on the calendar clock, from Gauss-Hermite rules. It is for a smooth integrand whose
/// mass is near 0, with terms of about exp(log_unit), and may miss the tolerance.
Bounded by_hermite_rules(const SignedSum& sum, const Conditioning& conditioning, double log_unit,
                         double tolerance);

/// The first rule's step in log T where the drift or the noise carries the proxy across its strike,
/// over the width of that crossing. The value given the clock turns there, and is smooth elsewhere.
double first_step_at_crossing(const SignedSum& sum, const Conditioning& given, const Mode& mode);

/// An indicator, or a density, turns within a few units of log T, which nodes on such a clock can
/// all miss.
bool has_diffuse_clock(const Law& law);

}  // namespace fartail::detail
