#pragma once

#include "joint/count_tail.hpp"
#include "joint/exceedances.hpp"
#include "joint/sector_counts.hpp"

namespace fartail::detail {

/// The event given its common factors x and the radius r. Coordinate i has the score
/// x' slopes[:, i] - r bounds[i], and exceeds its bound with the chance Phi(score), or as
/// SectorCount says if there are sectors.
struct FactorEvent {
  /// `sectors` may be empty.
  FactorEvent(const Exceedances& event, const Factors& factors, std::vector<Sector> sectors);

  std::size_t rank() const { return slopes.rows(); }

  Matrix slopes;
  Vector bounds;
  std::size_t k;
  std::optional<double> df;
  /// With their loadings over the own deviations.
  std::vector<Sector> sectors;
};

/// One thread's scratch space for the chance of a FactorEvent, which it borrows.
class FactorChance {
 public:
  explicit FactorChance(const FactorEvent& event);

  /// Its log in n lanes, from the three members below.
  void evaluate(std::size_t n, double* out);
  /// Its gradient in the scores of the first lane, after evaluate(), if there are no sectors.
  Vector gradient() const { return tail_.gradient(); }
  /// The work of one lane, in path steps.
  double cost() const;

  Panel x;
  Vector radii;
  /// Of each sector's nodes.
  Panel offsets;

 private:
  double over_sectors(std::size_t lane);

  const FactorEvent& event_;
  CountTail tail_;
  std::vector<SectorCount> counts_;
};

}  // namespace fartail::detail
