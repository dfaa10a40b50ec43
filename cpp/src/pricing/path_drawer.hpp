#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "engine/sampler.hpp"
#include "pricing/path_law.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// Paths side by side. Row step * assets + asset holds X at the end of that step.
struct PathBatch {
  const Panel& values;
  std::size_t paths;
  /// The position of its first path in the block.
  std::size_t offset;
};

/// One thread's scratch space for drawing from a PathLaw.
class PathDrawer {
 public:
  explicit PathDrawer(const PathLaw& law);

  /// Draws a block, and hands it to `consume` a batch at a time.
  void draw(const Block& block, const std::function<void(const PathBatch&)>& consume);

  /// The log density of the model's law against the sampling law, for each path of a batch.
  void log_likelihood(const PathBatch& batch, double* out);

  /// After that, the log of a component's probability times its density against the model's law.
  double log_share(std::size_t component, std::size_t path) const {
    return densities_.row(component)[path] + law_.log_shifts[component];
  }

 private:
  /// Neighbouring paths, up to `end`, that follow one component and are now on its leg `leg`.
  struct Run {
    std::size_t end;
    const Mixture::Leg* leg;
  };

  void choose_components(RandomState& state, std::size_t paths);
  void draw_batch(RandomState& state, std::size_t offset, std::size_t paths);
  void advance(RandomState& state, std::size_t step, const PathLaw::Tilted& tilted,
               std::size_t begin, std::size_t end);

  const PathLaw& law_;
  Panel values_;
  CorrelatedNormals normals_;
  Panel densities_;
  Buffer origin_;
  Buffer clock_;
  Buffer spacings_;
  std::vector<std::size_t> component_of_;
  std::vector<Run> runs_;
};

}  // namespace fartail::detail
