#include "gaussian/box_proposal.hpp"

#include <cmath>
#include <utility>

#include "covariance/leading_factor.hpp"
#include "numerics/log_space.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

// Below this dimension a factor saves fewer samples than its tilts cost to find.
constexpr std::size_t kLeastFactorDimensions = 8;

BoxProposal given_radius(const StandardBox& standard, double df) {
  const double start =
      typical_log_radius(df, nearest_point(standard.corr, standard.intervals).distance);
  OrderedBox box(standard, stretched(standard.intervals, std::exp(start)));
  LatentProposal radius(box, student_radius(df), start);
  return {std::move(box), std::move(radius)};
}

// Given a strong common factor the coordinates are nearly independent. The weight then depends on
// little else, and quasi-random points integrate one dimension almost exactly.
std::optional<BoxProposal> given_factor(const StandardBox& standard,
                                        const std::vector<double>& loadings, double start) {
  const std::size_t d = standard.size();
  StandardBox rest = standard;
  std::vector<double> deviations(d);
  std::vector<double> speeds(d);
  for (std::size_t i = 0; i < d; ++i) {
    deviations[i] = std::sqrt(1.0 - square(loadings[i]));
    speeds[i] = loadings[i] / deviations[i];
    rest.intervals[i] = standard.intervals[i].standardised(0.0, deviations[i]);
  }
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j < d; ++j) {
      rest.corr(i, j) =
          i == j ? 1.0
                 : standard.corr(i, j) / (deviations[i] * deviations[j]) - speeds[i] * speeds[j];
    }
  }
  OrderedBox box(rest, moved(rest.intervals, speeds, start));
  if (box.rank() < d) return std::nullopt;
  std::vector<double> by_row(d);
  for (std::size_t row = 0; row < d; ++row) {
    by_row[row] = speeds[box.coordinates[row]] / box.scales[row];
    box.scales[row] *= deviations[box.coordinates[row]];
  }
  LatentProposal factor(box, normal_factor(by_row), start);
  return BoxProposal{std::move(box), std::move(factor), std::move(by_row)};
}

}  // namespace

BoxProposal propose(const StandardBox& standard) {
  if (standard.df) return given_radius(standard, *standard.df);
  OrderedBox box(standard, standard.intervals);
  MinimaxTilt tilt(box, box.intervals);
  const bool may_factor = box.rank() == box.rows() && box.rank() >= kLeastFactorDimensions;
  if (const auto loadings = may_factor ? leading_factor(standard.corr) : std::nullopt) {
    double start = 0.0;
    for (std::size_t row = 0; row < box.rows(); ++row) {
      start += (*loadings)[box.coordinates[row]] * tilt.multipliers[row] / box.scales[row];
    }
    std::optional<BoxProposal> factored = given_factor(standard, *loadings, start);
    if (factored && factored->log_bound().value_or(kInfinity) < tilt.log_bound)
      return std::move(*factored);
  }
  return {std::move(box), std::move(tilt)};
}

std::optional<double> BoxProposal::log_bound() const {
  if (const auto* latent = std::get_if<LatentProposal>(&tilt)) return latent->log_bound();
  const auto& only = std::get<MinimaxTilt>(tilt);
  return only.converged ? std::optional(only.log_bound) : std::nullopt;
}

double BoxProposal::cost() const {
  const auto rank = static_cast<double>(box.rank());
  return 10.0 + 2.0 * rank + box.rows() * (0.2 + rank / 150.0);
}

}  // namespace fartail::detail
