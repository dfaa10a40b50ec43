// Paths under a mixture of tilts, and their likelihood ratios. Only the steps depend on the model.
#pragma once

#include "engine/sampler.hpp"
#include "random/categorical.hpp"
#include "ways/tilt_mixture.hpp"

namespace fartail::detail {

/// Neighbouring paths, up to `end`, that follow the component whose first leg is `leg`.
struct PathRun {
  std::size_t end;
  const TiltMixture::Leg* leg;
};

/// Draws runs of paths side by side: row step * assets + asset of `values` gets X at the end of
/// that step. It keeps any state and scratch space of the model, and serves one thread.
using Stepper = std::function<void(RandomState& state, std::vector<PathRun>& runs, Panel& values)>;

/// A law under a mixture of tilts, prepared once for every thread to draw from.
struct TiltedLaw {
  /// `log_mgfs` normalise the components. `step_cost` is the work of one value of a path.
  TiltedLaw(const TiltMixture& tilts, const Vector& log_mgfs, double step_cost,
            std::function<Stepper(std::size_t batch_size)> stepper_for);

  struct Component {
    std::vector<TiltMixture::Leg> legs;
    /// Its log density against the model's law is a constant plus these multiples of these rows.
    std::vector<std::pair<double, std::size_t>> terms;
  };

  std::function<Stepper(std::size_t batch_size)> make_stepper;
  std::vector<Component> components;
  /// For each component, its log probability plus that constant.
  Vector log_shifts;
  Categorical choice;
  /// Steps times assets.
  std::size_t rows;
  /// So many further rows get the clock at the end of each step: none, or one a step if the law
  /// offers given_clock().
  std::size_t clock_rows = 0;
  /// The work of one path, in steps.
  double cost;
  /// Paths are drawn `batch_size` at a time, which divides `block_size`.
  std::size_t batch_size;
  std::size_t block_size;
};

/// What a Stepper has drawn.
struct PathBatch {
  const Panel& values;
  std::size_t paths;
  /// The position of its first path in the block.
  std::size_t offset;
};

/// One thread's scratch space for drawing from a TiltedLaw.
class PathDrawer {
 public:
  explicit PathDrawer(const TiltedLaw& law);

  /// Draws a block, and hands it to `consume` a batch at a time.
  void draw(const Block& block, const std::function<void(const PathBatch&)>& consume);

  /// The log density of the model's law against the sampling law, for each path of a batch.
  void log_likelihood(const PathBatch& batch, double* out);

  /// After that, the log of a component's probability times its density against the model's law.
  double log_share(std::size_t component, std::size_t path) const {
    return densities_.row(component)[path] + law_.log_shifts[component];
  }

 private:
  void choose_components(RandomState& state, std::size_t paths);

  const TiltedLaw& law_;
  Stepper stepper_;
  Panel values_;
  Panel densities_;
  Buffer spacings_;
  std::vector<std::size_t> component_of_;
  std::vector<PathRun> runs_;
};

}  // namespace fartail::detail
