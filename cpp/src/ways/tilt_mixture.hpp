#pragma once

#include <functional>

#include "engine/sampler.hpp"
#include "fartail/arrays.hpp"

namespace fartail::detail {

/// The share of paths that go to the components whose only job is to bound the weights
/// (Hesterberg 1995).
constexpr double kDefensiveShare = 0.1;

/// A sampling law for paths: a mixture of Esscher tilts, each constant on a few legs of time.
class TiltMixture {
 public:
  /// The steps from the end of the leg before up to `end` are tilted by parameter(row).
  struct Leg {
    std::size_t end;
    std::size_t row;
  };
  struct Component {
    double log_weight;  // up to a constant common to all components
    std::vector<Leg> legs;
  };
  static constexpr std::size_t kUntilted = 0;

  TiltMixture(std::size_t steps, std::size_t assets);
  /// One tilt, with a row per step.
  explicit TiltMixture(const Matrix& tilt) : TiltMixture(tilt.rows(), tilt.cols()) {
    add_component(0.0, tilt);
  }
  /// The model's own law.
  static TiltMixture untilted(std::size_t steps, std::size_t assets);

  /// Stores an Esscher parameter for legs to share, and returns its row.
  std::size_t add_parameter(Vector parameter);
  /// Steps beyond the last leg are untilted. A component of weight 0 is dropped.
  void add_component(double log_weight, std::vector<Leg> legs);
  void add_component(double log_weight, const Matrix& tilt);

  /// Gives `share` of the paths to the components of another mixture.
  void blend(const TiltMixture& other, double share);

  /// A one-step mixture's tilts, held over this many steps.
  TiltMixture stretched_to(std::size_t steps) const;
  /// The mixture with `map` applied to each of its parameters, or to every entry of them.
  TiltMixture with_parameters(const std::function<Vector(Vector)>& map) const;
  TiltMixture mapped(const std::function<double(double)>& map) const;
  /// The parameters rounded to a few levels, for one asset whose tilts are costly to prepare.
  TiltMixture coarsened() const;

  /// Calls visit(component, first step, leg) for every leg.
  template <class Visit>
  void for_each_leg(const Visit& visit) const {
    for (std::size_t c = 0; c < components_.size(); ++c) {
      const std::vector<Leg>& legs = components_[c].legs;
      for (std::size_t l = 0; l < legs.size(); ++l) visit(c, l == 0 ? 0 : legs[l - 1].end, legs[l]);
    }
  }

  std::size_t steps() const { return steps_; }
  double log_total_weight() const;
  const std::vector<Vector>& parameters() const { return parameters_; }
  const std::vector<Component>& components() const { return components_; }

  /// The component that is drawn most often, with a row per step.
  Matrix leading_tilt() const;

  /// What it is known to draw too seldom.
  std::vector<RarePart> rare_parts;

 private:
  std::size_t steps_;
  std::vector<Vector> parameters_;
  std::vector<Component> components_;
};

}  // namespace fartail::detail
