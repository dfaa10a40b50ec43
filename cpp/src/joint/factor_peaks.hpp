#pragma once

#include "joint/count_tail.hpp"
#include "joint/exceedances.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {

/// The event given its common factors x and the radius r: coordinate i exceeds its bound with the
/// chance Phi(x' slopes[:, i] - r bounds[i]).
struct FactorEvent {
  FactorEvent(const Exceedances& event, const Factors& factors);

  /// The log chance of the event in n lanes.
  void evaluate(std::size_t n, const Panel& x, const double* radii, CountTail& tail,
                double* out) const;

  Matrix slopes;
  Vector bounds;
  std::size_t k;
};

/// The local maxima of the factors' density given the event, at one radius, and a mixture of unit
/// normals around them.
class FactorPeaks {
 public:
  FactorPeaks(const FactorEvent& event, double radius, const std::vector<Vector>& starts);

  /// Climbs from random starts until they find nothing new. False if they never stopped finding
  /// more.
  bool search_further();

  /// About the log of the event's chance at this radius.
  double log_mass() const { return log_mass_; }
  const std::vector<Vector>& places() const { return places_; }

  /// kBatch draws of the factors, with the scratch space to weigh them.
  struct Batch {
    explicit Batch(const FactorPeaks& peaks);
    Panel x;
    Buffer levels{kBatch};
    Vector radii;
    CountTail tail;
    Panel by_peak;
  };
  /// Moves the standard normals in batch.x to the peaks that batch.levels pick, and adds the log
  /// weights of the event to `out`.
  void draw(Batch& batch, double* out) const;

 private:
  /// Returns whether it ended on a new peak that matters.
  bool climb(Vector x, CountTail& tail);
  void weigh();
  Vector scrambled_start(int kind, RandomState& state) const;
  Vector heaviest_sample(RandomState& state) const;

  const FactorEvent* event_;
  double radius_;
  std::vector<Vector> places_;
  Vector heights_;
  double log_mass_ = 0.0;
  Matrix centres_;
  Categorical choice_;
  Vector shifts_;
};

}  // namespace fartail::detail
