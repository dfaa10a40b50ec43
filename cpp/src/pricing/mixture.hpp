#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "fartail/arrays.hpp"
#include "pricing/process.hpp"

namespace fartail::detail {

/// The share of paths that go to the components whose only job is to bound the weights.
constexpr double kDefensiveShare = 0.1;

/// A sampling law for paths: a mixture of Esscher tilts, each constant on a few legs of time.
class Mixture {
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

  Mixture(std::size_t steps, std::size_t assets);
  /// The model's own law.
  static Mixture untilted(std::size_t steps, std::size_t assets);
  /// One tilt, with a row per step.
  static Mixture of(const Matrix& tilt);

  /// Stores an Esscher parameter for legs to share, and returns its row.
  std::size_t add_parameter(std::vector<double> parameter);
  /// Steps beyond the last leg are untilted. A component of weight 0 is dropped.
  void add_component(double log_weight, std::vector<Leg> legs);
  void add_component(double log_weight, const Matrix& tilt);

  /// Gives `share` of the paths to the components of another mixture.
  void blend(const Mixture& other, double share);

  /// A one-step mixture's tilts, held over this many steps.
  Mixture stretched_to(std::size_t steps) const;
  /// The mixture with `map` applied to every entry of its parameters.
  Mixture mapped(const std::function<double(double)>& map) const;
  /// The parameters rounded to a few levels, if each is costly for this process to prepare.
  Mixture coarsened_for(const Process& process) const;

  double log_total_weight() const;
  const std::vector<std::vector<double>>& parameters() const { return parameters_; }
  const std::vector<Component>& components() const { return components_; }

  /// The component that is drawn most often, with a row per step.
  Matrix leading_tilt() const;

 private:
  std::size_t steps_;
  std::vector<std::vector<double>> parameters_;
  std::vector<Component> components_;
};

}  // namespace fartail::detail
