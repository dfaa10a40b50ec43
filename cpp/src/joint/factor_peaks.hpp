#pragma once

#include <vector>

#include "joint/count_tail.hpp"
#include "joint/exceedances.hpp"

namespace fartail::detail {

/// The event given its common factors x and the radius r: coordinate i exceeds its bound with the
/// chance Phi(x' slopes[:, i] - r bounds[i]).
struct FactorEvent {
  FactorEvent(const Exceedances& event, const CommonFactors& factors);

  /// The log chance of the event in n lanes.
  void evaluate(std::size_t n, const Panel& x, const double* radii, CountTail& tail,
                double* out) const;

  Matrix slopes;
  std::vector<double> bounds;
  std::size_t k;
};

/// The local maxima of the factors' density given the event, at one radius, and a mixture of unit
/// normals around them.
class FactorPeaks {
 public:
  FactorPeaks(const FactorEvent& event, double radius,
              const std::vector<std::vector<double>>& starts);

  /// Climbs from random starts until they find nothing new. False if they never stopped finding
  /// more.
  bool search_further();

  /// About the log of the event's chance at this radius.
  double log_mass() const { return log_mass_; }
  const std::vector<std::vector<double>>& places() const { return places_; }

  /// The centre that a uniform level picks.
  const std::vector<double>& pick(double level) const;
  /// The log of the mixture's density over the standard normal one, at n lanes of x.
  void log_ratios(std::size_t n, const Panel& x, Panel& scratch, double* out) const;

  static constexpr std::size_t kMostPeaks = 400;

 private:
  /// Returns whether it ended on a new peak that matters.
  bool climb(std::vector<double> x, CountTail& tail);
  void weigh();
  std::vector<double> scrambled_start(int kind, RandomState& state) const;
  std::vector<double> heaviest_sample(RandomState& state, CountTail& tail) const;

  const FactorEvent* event_;
  double radius_;
  std::vector<std::vector<double>> places_;
  std::vector<double> heights_;
  double log_mass_ = 0.0;
  Matrix centres_;
  std::vector<double> cumulative_;
  std::vector<double> shifts_;
};

}  // namespace fartail::detail
