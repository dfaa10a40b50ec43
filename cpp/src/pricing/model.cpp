#include <utility>

#include "fartail/models.hpp"
#include "numerics/checks.hpp"
#include "pricing/process.hpp"
#include "pricing/simulation.hpp"
#include "random/stream.hpp"

namespace fartail {

Model::Model(std::shared_ptr<const detail::Process> process) : process_(std::move(process)) {}

std::size_t Model::assets() const { return process_->assets(); }

double Model::cumulant(const Values& u) const {
  if (u.size() != assets()) detail::reject("u has ", u.size(), " values for ", assets(), " assets");
  detail::require_finite("u", u);
  return process_->cumulant(u.vector().data());
}

Paths Model::simulate(const std::vector<double>& times, std::size_t n,
                      std::optional<std::uint64_t> seed, const Matrix& tilt,
                      unsigned threads) const {
  const detail::Simulation simulation(*process_, times, n, tilt);
  Paths paths{n, times.size(), assets(), std::vector<double>(n * times.size() * assets())};
  simulation.run(detail::seed_or_fresh(seed), threads, paths.values.data());
  return paths;
}

}  // namespace fartail
