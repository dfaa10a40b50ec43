// The public methods of Model.
#include "pricing/simulation.hpp"

#include "engine/parallel.hpp"
#include "models/family.hpp"

namespace fartail {
namespace detail {
namespace {

TiltMixture checked_tilt(const Matrix& tilt, std::size_t steps, std::size_t d) {
  if (tilt.rows() == 0 && tilt.cols() == 0) return TiltMixture::untilted(steps, d);
  if (tilt.rows() != steps || tilt.cols() != d) {
    reject("tilt must be ", steps, " by ", d, " (steps of positive length by assets), got ",
           tilt.rows(), " by ", tilt.cols());
  }
  require_finite("tilt", Vector(tilt.data(), tilt.data() + tilt.size()));
  return TiltMixture(tilt);
}

}  // namespace

void simulate(const Process& process, const Vector& times, std::size_t n, std::uint64_t seed,
              const Matrix& tilt, unsigned threads, const std::function<double*()>& memory) {
  const std::size_t d = process.assets();
  require_grid("times", times, d);
  require_memory("n", static_cast<double>(n) * static_cast<double>(times.size() * d));
  const auto law = process.on(TimeGrid(times));
  const TiltedLaw tilted = law->draw(checked_tilt(tilt, law->grid.steps(), d));
  double* out = memory();
  const std::size_t zeros = law->grid.includes_zero ? d : 0;
  const std::size_t rows = tilted.rows;
  const std::size_t size = tilted.block_size;
  const std::size_t blocks = (n + size - 1) / size;
  std::vector<std::optional<PathDrawer>> drawers(thread_count(threads, blocks, tilted.cost * n));
  parallel_for(drawers.size(), blocks, [&](unsigned thread, std::size_t index) {
    std::optional<PathDrawer>& slot = drawers[thread];
    PathDrawer& drawer = slot ? *slot : slot.emplace(tilted);
    drawer.draw({seed, index, std::min(size, n - index * size)}, [&](const PathBatch& batch) {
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

ModelFamily Model::family() const { return instance_->family_->id; }

std::vector<std::string> Model::parameter_names() const { return instance_->names_; }

std::vector<double> Model::parameter(const std::string& name) const {
  const std::vector<std::string>& names = instance_->names_;
  const auto place = std::find(names.begin(), names.end(), name);
  if (place == names.end())
    detail::reject("name must be one of parameter_names(), got '", name, "'");
  return instance_->arguments_.values[place - names.begin()].vector();
}

Matrix Model::corr() const { return instance_->arguments_.correlation.correlation(); }

double Model::cumulant(const Values& u) const {
  const detail::DefaultFloatingPoint environment;
  return checked_cumulant(*instance_->process, u);
}

Paths Model::simulate(const std::vector<double>& times, std::size_t n,
                      std::optional<std::uint64_t> seed, const Matrix& tilt,
                      unsigned threads) const {
  const detail::DefaultFloatingPoint environment;
  Paths paths{n, times.size(), assets(), {}};
  detail::simulate(*instance_->process, times, n, detail::seed_or_fresh(seed), tilt, threads, [&] {
    paths.values.resize(n * times.size() * assets());
    return paths.values.data();
  });
  return paths;
}

}  // namespace fartail
