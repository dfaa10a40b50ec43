// P(Z_i > bound_i for at least k of the i), for a Gaussian or Student vector Z.
#pragma once

#include "engine/weighted.hpp"
#include "gaussian/standard_box.hpp"
#include "joint/subset_search.hpp"

namespace fartail::detail {

constexpr std::size_t kMostJointDimensions = 1000;

/// Coordinates that share a factor which no other has.
struct Sector {
  Subset members;
  Vector loadings;
};

/// A correlation matrix as sectors, which cover all coordinates, and at least one factor more.
struct SectorModel {
  std::vector<Sector> sectors;
  Factors common;
};

struct Exceedances {
  std::size_t size() const { return bounds.size(); }
  /// The event that every member of a subset exceeds its bound.
  StandardBox orthant(const Subset& subset) const;

  Covariance covariance;  // of unit variances
  Vector bounds;          // finite
  std::size_t k;
  std::optional<double> df;
  std::optional<SectorModel> by_sector = std::nullopt;
};

/// Chooses between the two estimators below.
Sampler exceedance_sampler(const Exceedances& event);

/// Draws one of `subsets` into its orthant by minimax tilting, and shares the weight among all the
/// subsets that the draw exceeds (Karp and Luby 1983). Those that are left out must be negligible.
Sampler by_subsets(const Exceedances& event, const std::vector<Subset>& subsets);

/// Draws the common factors, given which the exceedances or `sectors` are independent, from a
/// mixture over the ways of the event (after Glasserman and Li 2005). `hints` are likely subsets.
Sampler by_factors(const Exceedances& event, const Factors& factors,
                   const std::vector<Sector>& sectors, const std::vector<Subset>& hints);

}  // namespace fartail::detail
