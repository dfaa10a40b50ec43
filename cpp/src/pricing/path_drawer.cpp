#include "pricing/path_drawer.hpp"

#include <algorithm>
#include <numeric>

#include "fartail/cancel.hpp"
#include "random/stream.hpp"

namespace fartail::detail {

PathDrawer::PathDrawer(const PathLaw& law)
    : law_(law),
      values_(law.grid.steps() * law.process.assets(), law.batch_size),
      normals_(law.process.covariance(), law.batch_size),
      densities_(law.components.size(), law.batch_size),
      origin_(law.batch_size),
      clock_(law.batch_size),
      spacings_(law.block_size + 1),
      component_of_(law.block_size, 0) {}

void PathDrawer::draw(const Block& block, const std::function<void(const PathBatch&)>& consume) {
  RandomState state = random_stream(block.seed, block.index);
  if (law_.components.size() > 1) choose_components(state, block.samples);
  for (std::size_t offset = 0; offset < block.samples; offset += law_.batch_size) {
    const std::size_t paths = std::min(law_.batch_size, block.samples - offset);
    draw_batch(state, offset, paths);
    consume({values_, paths, offset});
  }
}

// Each path picks its component independently. Sorting the picks puts equal tilts side by side for
// the kernels, and partial sums of exponentials are uniforms that come sorted.
void PathDrawer::choose_components(RandomState& state, std::size_t paths) {
  double* sums = spacings_.data();
  kernels().uniforms(state, paths + 1, sums);
  kernels().log(paths + 1, sums, sums);
  std::partial_sum(sums, sums + paths + 1, sums);
  const double scale = 1.0 / sums[paths];
  const std::vector<double>& cumulative = law_.cumulative_probability;
  auto position = cumulative.begin();
  for (std::size_t path = 0; path < paths; ++path) {
    const double uniform = sums[path] * scale;
    if (uniform > *position) position = std::lower_bound(position, cumulative.end(), uniform);
    component_of_[path] = position - cumulative.begin();
  }
}

void PathDrawer::draw_batch(RandomState& state, std::size_t offset, std::size_t paths) {
  runs_.clear();
  const std::size_t* component = component_of_.data() + offset;
  for (std::size_t begin = 0; begin < paths; begin = runs_.back().end) {
    const std::size_t* end = std::upper_bound(component, component + paths, component[begin]);
    runs_.push_back(
        {static_cast<std::size_t>(end - component), law_.components[component[begin]].legs.data()});
  }

  for (std::size_t step = 0; step < law_.grid.steps(); ++step) {
    if (law_.process.assets() > 64) check_cancelled();
    normals_.draw(state, paths);
    for (Run& run : runs_) {
      if (step == run.leg->end) ++run.leg;
    }
    std::size_t begin = 0;
    for (std::size_t r = 0; r < runs_.size(); ++r) {
      const std::size_t row = runs_[r].leg->row;
      if (r + 1 < runs_.size() && runs_[r + 1].leg->row == row) continue;
      advance(state, step, law_.tilted[row], begin, runs_[r].end);
      begin = runs_[r].end;
    }
  }
}

// The kernels run on past `end`. The next call, for the paths from there on, overwrites that.
void PathDrawer::advance(RandomState& state, std::size_t step, const PathLaw::Tilted& tilted,
                         std::size_t begin, std::size_t end) {
  const Process& process = law_.process;
  const std::size_t d = process.assets();
  const Kernels& kernel = kernels();
  (*tilted.clock_steps[step - tilted.first_step])(state, end - begin, clock_.data());
  for (std::size_t i = 0; i < d; ++i) {
    const double* previous = step == 0 ? origin_.data() : values_.row((step - 1) * d + i);
    kernel.step(end - begin, previous + begin, clock_.data(), normals_.row(i) + begin,
                process.drift()[i] * law_.grid.lengths[step], tilted.slope[i], process.sigma()[i],
                values_.row(step * d + i) + begin);
  }
}

void PathDrawer::log_likelihood(const PathBatch& batch, double* out) {
  const Kernels& kernel = kernels();
  const std::size_t count = law_.components.size();
  for (std::size_t r = 0; r < count; ++r) {
    double* density = densities_.row(r);
    std::fill_n(density, batch.paths, 0.0);
    for (const PathLaw::Term& term : law_.components[r].terms) {
      kernel.add_scaled(batch.paths, term.coefficient, batch.values.row(term.row), density);
    }
  }
  kernel.log_sum_exp(batch.paths, densities_.row(0), densities_.stride(), law_.log_shifts.data(),
                     count, out);
  for (std::size_t path = 0; path < batch.paths; ++path) out[path] = -out[path];
}

}  // namespace fartail::detail
