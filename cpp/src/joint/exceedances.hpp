// P(Z_i > bound_i for at least k of the i), for a Gaussian or Student vector Z.
#pragma once

#include "engine/weighted.hpp"
#include "gaussian/standard_box.hpp"
#include "joint/subset_search.hpp"

namespace fartail::detail {

constexpr std::size_t kMostJointDimensions = 1000;

struct Exceedances {
  std::size_t size() const { return bounds.size(); }
  /// The event that every member of a subset exceeds its bound.
  StandardBox orthant(const Subset& subset) const;

  Covariance covariance;  // of unit variances
  Vector bounds;          // finite
  std::size_t k;
  std::optional<double> df;
};

/// Chooses between the two estimators below.
Sampler exceedance_sampler(const Exceedances& event);

/// Draws one of `subsets` into its orthant by minimax tilting, and shares the weight among all the
/// subsets that the draw exceeds (Karp and Luby 1983). Those that are left out must be negligible.
Sampler by_subsets(const Exceedances& event, const std::vector<Subset>& subsets);

/// Draws the common factors, given which the exceedances are independent, from a mixture around the
/// peaks of their law given the event (after Glasserman and Li 2005). The search for those starts
/// from each of `hints`.
Sampler by_factors(const Exceedances& event, const Factors& factors,
                   const std::vector<Subset>& hints);

}  // namespace fartail::detail
