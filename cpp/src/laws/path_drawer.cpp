// The weight of a path is that of the whole mixture, whichever component drew it (Owen and Zhou
// 2000).
#include "laws/path_drawer.hpp"

namespace fartail::detail {
namespace {

// A batch of this many values stays in the second-level cache, and a block takes a millisecond.
constexpr double kBatchValues = 0x1p15;
constexpr double kBlockValues = 0x1p18;
// A mixture's blocks are this much longer. Their paths are sorted by component, so a batch then
// has fewer runs, each of which costs calls to the kernels.
constexpr double kMixtureBlockFactor = 8.0;
// The work of a component's density, and of each of its terms, in path steps.
constexpr double kComponentCost = 0.3;
constexpr double kTermCost = 0.03;

std::size_t power_of_two_below(double x, std::size_t least, std::size_t most) {
  std::size_t power = most;
  while (power > least && static_cast<double>(power) > x) power /= 2;
  return power;
}

/// Summation by parts: sum <psi_k, dX_k> = sum <psi_k - psi_(k+1), X_k>, which is sparse.
TiltedLaw::Component by_parts(const TiltMixture& tilts, const std::vector<TiltMixture::Leg>& legs) {
  TiltedLaw::Component component{legs, {}};
  for (std::size_t l = 0; l < legs.size(); ++l) {
    const Vector& now = tilts.parameters()[legs[l].row];
    const Vector& next =
        tilts.parameters()[l + 1 < legs.size() ? legs[l + 1].row : TiltMixture::kUntilted];
    for (std::size_t i = 0; i < now.size(); ++i) {
      if (now[i] != next[i])
        component.terms.emplace_back(now[i] - next[i], (legs[l].end - 1) * now.size() + i);
    }
  }
  return component;
}

}  // namespace

TiltedLaw::TiltedLaw(const TiltMixture& tilts, const Vector& log_mgfs, double step_cost,
                     std::function<Stepper(std::size_t)> stepper_for)
    : make_stepper(std::move(stepper_for)), rows(tilts.steps() * tilts.parameters()[0].size()) {
  const auto values = static_cast<double>(std::max<std::size_t>(rows, 1));
  cost = 1.0 + values * step_cost;
  const double log_total = tilts.log_total_weight();
  Vector chances;
  for (const TiltMixture::Component& part : tilts.components()) {
    chances.push_back(std::exp(part.log_weight - log_total));
    log_shifts.push_back(part.log_weight - log_total - log_mgfs[components.size()]);
    components.push_back(by_parts(tilts, part.legs));
    cost += kComponentCost + kTermCost * components.back().terms.size();
  }
  choice = Categorical(chances);
  // Narrower batches would starve the kernels, so only the longest paths get them, to save memory.
  batch_size =
      power_of_two_below(kBatchValues / values, values > 2 * kBatchValues ? 16 : kBatch, 256);
  const double block_values = kBlockValues * (components.size() > 1 ? kMixtureBlockFactor : 1.0);
  block_size = power_of_two_below(block_values / values, batch_size, 1024);
}

PathDrawer::PathDrawer(const TiltedLaw& law)
    : law_(law),
      stepper_(law.make_stepper(law.batch_size)),
      values_(law.rows + law.clock_rows, law.batch_size),
      densities_(law.components.size(), law.batch_size),
      spacings_(law.block_size + 1),
      component_of_(law.block_size, 0) {}

void PathDrawer::draw(const Block& block, const std::function<void(const PathBatch&)>& consume) {
  RandomState state = random_stream(block.seed, block.index);
  if (law_.components.size() > 1) choose_components(state, block.samples);
  for (std::size_t offset = 0; offset < block.samples; offset += law_.batch_size) {
    const std::size_t paths = std::min(law_.batch_size, block.samples - offset);
    const std::size_t* component = component_of_.data() + offset;
    runs_.clear();
    for (std::size_t begin = 0; begin < paths; begin = runs_.back().end) {
      const std::size_t end =
          std::upper_bound(component, component + paths, component[begin]) - component;
      runs_.push_back({end, law_.components[component[begin]].legs.data()});
    }
    stepper_(state, runs_, values_);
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
  for (std::size_t path = 0, component = 0; path < paths; ++path) {
    if (sums[path] * scale > law_.choice.below(component + 1))
      component = law_.choice.pick(sums[path] * scale);
    component_of_[path] = component;
  }
}

void PathDrawer::log_likelihood(const PathBatch& batch, double* out) {
  const Kernels& kernel = kernels();
  const std::size_t count = law_.components.size();
  for (std::size_t r = 0; r < count; ++r) {
    std::fill_n(densities_.row(r), batch.paths, 0.0);
    for (const auto& [multiple, row] : law_.components[r].terms) {
      kernel.add_scaled(batch.paths, multiple, batch.values.row(row), densities_.row(r));
    }
  }
  kernel.log_sum_exp(batch.paths, densities_.row(0), densities_.stride(), law_.log_shifts.data(),
                     count, out);
  for (std::size_t path = 0; path < batch.paths; ++path) out[path] = -out[path];
}

}  // namespace fartail::detail
