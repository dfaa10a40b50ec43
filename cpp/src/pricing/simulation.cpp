// The public methods of Model.
#include "pricing/simulation.hpp"

#include "engine/parallel.hpp"
#include "models/family.hpp"

namespace fartail {
namespace detail {
namespace {

TimeGrid checked_grid(const Vector& times, std::size_t assets, std::size_t n) {
  require_grid("times", times, assets);
  require_memory("n", static_cast<double>(n) * static_cast<double>(times.size() * assets));
  return TimeGrid(times);
}

TiltMixture checked_tilt(const Matrix& tilt, std::size_t steps, std::size_t d) {
  if (tilt.rows() == 0 && tilt.cols() == 0) return TiltMixture::untilted(steps, d);
  if (tilt.rows() != steps || tilt.cols() != d) {
    reject("tilt must be ", steps, " by ", d, " (steps of positive length by assets), got ",
           tilt.rows(), " by ", tilt.cols());
  }
  require_finite("tilt", Vector(tilt.data(), tilt.data() + tilt.size()));
  return TiltMixture::of(tilt);
}

}  // namespace

Simulation::Simulation(const Process& process, const Vector& times, std::size_t n,
                       const Matrix& tilt)
    : law_(process.on(checked_grid(times, process.assets(), n))),
      tilted_(law_->draw(checked_tilt(tilt, law_->grid.steps(), process.assets()))),
      n_(n) {}

void Simulation::run(std::uint64_t seed, unsigned threads, double* out) const {
  const std::size_t zeros = law_->grid.includes_zero ? law_->process->assets() : 0;
  const std::size_t rows = tilted_.rows;
  const std::size_t size = tilted_.block_size;
  const std::size_t blocks = (n_ + size - 1) / size;
  std::vector<std::optional<PathDrawer>> drawers(thread_count(threads, blocks, tilted_.cost * n_));
  parallel_for(drawers.size(), blocks, [&](unsigned thread, std::size_t index) {
    std::optional<PathDrawer>& slot = drawers[thread];
    PathDrawer& drawer = slot ? *slot : slot.emplace(tilted_);
    drawer.draw({seed, index, std::min(size, n_ - index * size)}, [&](const PathBatch& batch) {
      double* target = out + (index * size + batch.offset) * (zeros + rows);
      for (std::size_t path = 0; path < batch.paths; ++path) {
        target = std::fill_n(target, zeros, 0.0);
        for (std::size_t row = 0; row < rows; ++row) *target++ = batch.values.row(row)[path];
      }
    });
  });
}

double checked_cumulant(const Process& process, const Values& u) {
  if (u.size() != process.assets())
    reject("u has ", u.size(), " values for ", process.assets(), " assets");
  require_finite("u", u);
  return process.cumulant(u.vector());
}

}  // namespace detail

std::size_t Model::assets() const { return instance_->process->assets(); }

double Model::cumulant(const Values& u) const { return checked_cumulant(*instance_->process, u); }

Paths Model::simulate(const std::vector<double>& times, std::size_t n,
                      std::optional<std::uint64_t> seed, const Matrix& tilt,
                      unsigned threads) const {
  const detail::Simulation simulation(*instance_->process, times, n, tilt);
  Paths paths{n, times.size(), assets(), std::vector<double>(n * times.size() * assets())};
  simulation.run(detail::seed_or_fresh(seed), threads, paths.values.data());
  return paths;
}

}  // namespace fartail
