#include "pricing/simulation.hpp"

#include <algorithm>
#include <optional>

#include "engine/parallel.hpp"
#include "numerics/checks.hpp"
#include "pricing/path_drawer.hpp"

namespace fartail::detail {
namespace {

PathLaw checked_law(const Process& process, const std::vector<double>& times, std::size_t n,
                    const Matrix& tilt) {
  const std::size_t d = process.assets();
  require_grid("times", times, d);
  require_memory("n", static_cast<double>(n) * static_cast<double>(times.size() * d));
  const TimeGrid grid(times);
  if (tilt.rows() == 0 && tilt.cols() == 0) {
    return {process, grid, Mixture::untilted(grid.steps(), d)};
  }
  if (tilt.rows() != grid.steps() || tilt.cols() != d) {
    reject("tilt must be ", grid.steps(), " by ", d, " (steps of positive length by assets), got ",
           tilt.rows(), " by ", tilt.cols());
  }
  require_finite("tilt", std::vector<double>(tilt.data(), tilt.data() + tilt.size()));
  return {process, grid, Mixture::of(tilt)};
}

}  // namespace

Simulation::Simulation(const Process& process, const std::vector<double>& times, std::size_t n,
                       const Matrix& tilt)
    : law_(checked_law(process, times, n, tilt)), n_(n) {}

void Simulation::run(std::uint64_t seed, unsigned threads, double* out) const {
  const std::size_t zeros = law_.grid.includes_zero ? law_.process.assets() : 0;
  const std::size_t rows = law_.grid.steps() * law_.process.assets();
  const std::size_t size = law_.block_size;
  const std::size_t blocks = (n_ + size - 1) / size;
  std::vector<std::optional<PathDrawer>> drawers(thread_count(threads, blocks, law_.cost * n_));
  parallel_for(drawers.size(), blocks, [&](unsigned thread, std::size_t index) {
    std::optional<PathDrawer>& slot = drawers[thread];
    PathDrawer& drawer = slot ? *slot : slot.emplace(law_);
    drawer.draw({seed, index, std::min(size, n_ - index * size)}, [&](const PathBatch& batch) {
      double* target = out + (index * size + batch.offset) * (zeros + rows);
      for (std::size_t path = 0; path < batch.paths; ++path) {
        target = std::fill_n(target, zeros, 0.0);
        for (std::size_t row = 0; row < rows; ++row) *target++ = batch.values.row(row)[path];
      }
    });
  });
}

}  // namespace fartail::detail
