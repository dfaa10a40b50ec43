// The second moment is convex in a mixture's probabilities (He and Owen 2014), and one pilot run
// estimates it for all of them.
#include "fartail/cancel.hpp"
#include "payoffs/event_tilts.hpp"

namespace fartail::detail {
namespace {

// About a hundred for each candidate.
constexpr std::size_t kPilotPaths = 4096;
// Above this many assets, tilts of each alone would spread the pilot too thinly.
constexpr std::size_t kMostSingleAssets = 6;
// In deviations. A tilt serves about one either way, and the last is a chance of 1e-12.
constexpr double kMoves[] = {-7.0, -4.5, -2.5, -1.0, 1.0, 2.5, 4.5, 7.0};
// Nearer the edge of the domain, a rare path would overflow the prices that the claim is given.
constexpr double kDomainShare = 0.95;
constexpr int kReweightings = 60;
// The pilot cannot resolve a variance below this share of the squared mean.
constexpr double kResolution = 0.1;
// Tilting must promise to cut the variance to this share, since it also costs time.
constexpr double kWorthwhile = 0.6;
// A component that is less likely than this is not worth its density.
constexpr double kLeastProbability = 0.005;

/// No tilt; then moves in the last value and in the average, of all assets together and of each.
std::vector<Matrix> candidates(const Underlying& on) {
  const std::size_t m = on.steps();
  const std::size_t d = on.assets();
  std::vector<Matrix> forms(m > 1 ? 2 : 1, Matrix(m, d, 1.0 / (m * d)));
  for (std::size_t t = 0; t < m * d; ++t) forms[0].data()[t] = t / d + 1 == m ? 1.0 / d : 0.0;
  for (std::size_t i = 0; i < d && d > 1 && d <= kMostSingleAssets; ++i)
    forms.emplace_back(m, d)(m - 1, i) = 1.0;
  std::vector<Matrix> tilts{Matrix(m, d)};
  for (const Matrix& shares : forms) {
    const auto form = on.law->log_mgf(shares);
    const Taylor moments = form->at(0.0);
    if (!(moments.curvature > 0.0)) continue;
    for (const double move : kMoves) {
      const double level = moments.slope + move * std::sqrt(moments.curvature);
      const double u =
          form->optimum(move < 0.0 ? Kind::put : Kind::call, Shape::indicator, level).u;
      tilts.push_back(form->tilt(
          std::clamp(u, kDomainShare * form->domain.low, kDomainShare * form->domain.high)));
    }
  }
  return tilts;
}

/// The paths that paid, in a run that draws each candidate equally often.
struct PilotPaths {
  PilotPaths(const Trade& trade, std::size_t strike, const std::vector<Matrix>& tilts) {
    const Underlying& on = trade.underlying;
    TiltMixture evenly(on.steps(), on.assets());
    for (const Matrix& tilt : tilts) evenly.add_component(0.0, tilt);
    const TiltedLaw law = on.law->draw(on.law->affordable(evenly));
    PathDrawer drawer(law);
    Panel observed(trade.claim->observed_rows, law.batch_size);
    Buffer amount(law.batch_size);
    Buffer log_size(law.batch_size);
    Buffer log_likelihood(law.batch_size);
    for (std::size_t block = 0; block * law.block_size < kPilotPaths; ++block) {
      drawer.draw({kPilotSeed, block, law.block_size}, [&](const PathBatch& batch) {
        check_cancelled();
        trade.claim->observe(on, {batch.values, batch.paths, 0}, observed);
        trade.claim->pay(on, strike, batch.paths, observed, amount.data(), log_size.data());
        drawer.log_likelihood(batch, log_likelihood.data());
        for (std::size_t path = 0; path < batch.paths; ++path) {
          if (amount[path] == 0.0) continue;
          const double weighted = amount[path] * std::exp(log_size[path] + log_likelihood[path]);
          mean += weighted / kPilotPaths;
          squares.push_back(square(weighted));
          for (std::size_t r = 0; r < tilts.size(); ++r) {
            densities.push_back(tilts.size() *
                                std::exp(drawer.log_share(r, path) + log_likelihood[path]));
          }
        }
      });
    }
  }

  /// The second moment under a mixture with these probabilities, and each component's part in it.
  double second_moment(const Vector& probabilities, Vector& parts) const {
    constexpr double kLeastDensity = 1e-150;  // its square must not underflow
    parts.assign(probabilities.size(), 0.0);
    double total = 0.0;
    for (std::size_t path = 0; path < squares.size(); ++path) {
      const double* density = &densities[path * parts.size()];
      const double mixed =
          kernels().dot(parts.size(), probabilities.data(), density) + kLeastDensity;
      total += squares[path] / mixed;
      kernels().add_scaled(parts.size(), squares[path] / square(mixed), density, parts.data());
    }
    return total / kPilotPaths;
  }

  Vector squares;    // of the payoff times the pilot's weight
  Vector densities;  // path by path, of each candidate against the pilot's law
  double mean = 0.0;
};

}  // namespace

Vector pilot_probabilities(const Trade& trade, std::size_t strike) {
  const std::vector<Matrix> tilts = candidates(trade.underlying);
  const PilotPaths pilot(trade, strike, tilts);
  Vector probabilities(tilts.size(), 0.0);
  Vector parts;
  probabilities[0] = 1.0;
  const double plain = pilot.second_moment(probabilities, parts) - square(pilot.mean);
  probabilities.assign(tilts.size(), 1.0 / tilts.size());
  // Each multiplicative update lowers the second moment.
  for (int round = 0; round < kReweightings && pilot.second_moment(probabilities, parts) > 0.0;
       ++round) {
    double total = 0.0;
    for (std::size_t r = 0; r < parts.size(); ++r) total += probabilities[r] *= std::sqrt(parts[r]);
    for (double& probability : probabilities) probability /= total;
  }
  const double tilted = std::max(pilot.second_moment(probabilities, parts) - square(pilot.mean),
                                 kResolution * square(pilot.mean));
  if (tilted > 0.0 && !(tilted < kWorthwhile * plain)) return {1.0};
  return probabilities;
}

TiltMixture pilot_tilts(const Underlying& on, const Vector& probabilities) {
  TiltMixture untilted = TiltMixture::untilted(on.steps(), on.assets());
  if (probabilities.size() == 1) return untilted;
  const std::vector<Matrix> tilts = candidates(on);
  TiltMixture mixture(on.steps(), on.assets());
  for (std::size_t r = 0; r < tilts.size(); ++r) {
    if (probabilities[r] > kLeastProbability)
      mixture.add_component(std::log(probabilities[r]), tilts[r]);
  }
  mixture.blend(untilted, kDefensiveShare);
  return mixture;
}

}  // namespace fartail::detail
