#include "pricing/tilts/pilot_tilts.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "pricing/tilts/linear_form.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kPilotPaths = 4096;
constexpr std::size_t kMostSingleAssets = 6;
// Tilting must promise to cut the variance to this share, since it also costs time.
constexpr double kWorthwhile = 0.6;

/// No tilt; then moves of 1 to 7 deviations either way in the last value and in the average, of all
/// assets together and, if they are few, of each alone.
std::vector<Matrix> candidates(const Contract& contract) {
  const std::size_t m = contract.steps();
  const std::size_t d = contract.assets();
  std::vector<Matrix> aims(m > 1 ? 2 : 1, Matrix(m, d, 1.0 / (m * d)));
  for (std::size_t t = 0; t < m * d; ++t) aims[0].data()[t] = t / d + 1 == m ? 1.0 / d : 0.0;
  for (std::size_t i = 0; i < d && d > 1 && d <= kMostSingleAssets; ++i) {
    aims.emplace_back(m, d)(m - 1, i) = 1.0;
  }
  std::vector<Matrix> tilts{Matrix(m, d)};
  for (const Matrix& aim : aims) {
    const LinearForm form(contract.process, contract.grid, aim);
    const Taylor moments = form.cumulant(0.0);
    if (!(moments.curvature > 0.0)) continue;
    for (const double deviations : {-7.0, -4.5, -2.5, -1.0, 1.0, 2.5, 4.5, 7.0}) {
      const double level = moments.slope + deviations * std::sqrt(moments.curvature);
      const double u =
          form.optimum(deviations < 0.0 ? Kind::put : Kind::call, Shape::digital, level).u;
      // Nearer the edge, a rare path would overflow the prices that the function is given.
      tilts.push_back(
          form.tilt(std::clamp(u, 0.95 * form.domain().low, 0.95 * form.domain().high)));
    }
  }
  return tilts;
}

/// The pilot's paths that paid.
struct Pilot {
  /// The second moment under a mixture with these probabilities, and each component's part in it.
  double second_moment(const Vector& probabilities, Vector& parts) const {
    parts.assign(probabilities.size(), 0.0);
    double total = 0.0;
    for (std::size_t path = 0; path < squares.size(); ++path) {
      const double* density = &densities[path * parts.size()];
      const double mixed = kernels().dot(parts.size(), probabilities.data(), density) + 1e-150;
      total += squares[path] / mixed;
      kernels().add_scaled(parts.size(), squares[path] / square(mixed), density, parts.data());
    }
    return total / kPilotPaths;
  }

  Vector squares;    // of the payoff times the pilot's weight
  Vector densities;  // path by path, of each candidate against the pilot's law
  double mean = 0.0;
};

Pilot run_pilot(const Contract& contract, const PathPayoff& payoff,
                const std::vector<Matrix>& tilts) {
  Mixture evenly(contract.steps(), contract.assets());
  for (const Matrix& tilt : tilts) evenly.add_component(0.0, tilt);
  const PathLaw law(contract.process, contract.grid, evenly.coarsened_for(contract.process));
  PathDrawer drawer(law);
  Buffer value(law.batch_size);
  Buffer log_likelihood(law.batch_size);
  Pilot pilot;
  for (std::size_t block = 0; block * law.block_size < kPilotPaths; ++block) {
    drawer.draw({kPilotSeed, block, law.block_size}, [&](const PathBatch& batch) {
      payoff.observe(batch, value.data());
      drawer.log_likelihood(batch, log_likelihood.data());
      for (std::size_t path = 0; path < batch.paths; ++path) {
        if (value[path] == 0.0) continue;
        const double weighted = value[path] * std::exp(log_likelihood[path]);
        pilot.mean += weighted / kPilotPaths;
        pilot.squares.push_back(square(weighted));
        for (std::size_t r = 0; r < tilts.size(); ++r) {
          pilot.densities.push_back(tilts.size() *
                                    std::exp(drawer.log_share(r, path) + log_likelihood[path]));
        }
      }
    });
  }
  return pilot;
}

}  // namespace

Mixture pilot_tilts(const Contract& contract, const PathPayoff& payoff) {
  Mixture untilted = Mixture::untilted(contract.steps(), contract.assets());
  const std::vector<Matrix> tilts = candidates(contract);
  const Pilot pilot = run_pilot(contract, payoff, tilts);
  Vector probabilities(tilts.size(), 0.0);
  Vector parts;
  probabilities[0] = 1.0;
  const double plain = pilot.second_moment(probabilities, parts) - square(pilot.mean);
  probabilities.assign(tilts.size(), 1.0 / tilts.size());
  // The second moment is convex in the probabilities, and this update lowers it.
  for (int iteration = 0; iteration < 60 && pilot.second_moment(probabilities, parts) > 0.0;
       ++iteration) {
    double total = 0.0;
    for (std::size_t r = 0; r < parts.size(); ++r) total += probabilities[r] *= std::sqrt(parts[r]);
    for (double& probability : probabilities) probability /= total;
  }
  // The pilot cannot resolve a variance that is small beside the squared mean.
  const double tilted = std::max(pilot.second_moment(probabilities, parts) - square(pilot.mean),
                                 0.1 * square(pilot.mean));
  if (tilted > 0.0 && !(tilted < kWorthwhile * plain)) return untilted;

  Mixture mixture(contract.steps(), contract.assets());
  for (std::size_t r = 0; r < tilts.size(); ++r) {
    if (probabilities[r] > 0.005) mixture.add_component(std::log(probabilities[r]), tilts[r]);
  }
  mixture.blend(untilted, kDefensiveShare);
  return mixture;
}

}  // namespace fartail::detail
