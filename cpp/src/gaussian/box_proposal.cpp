#include "gaussian/box_proposal.hpp"

#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// Below this dimension a factor saves fewer samples than its tilts cost to find.
constexpr std::size_t kLeastFactorDimensions = 8;

BoxProposal given_radius(const StandardBox& standard, double df) {
  const double start = typical_log_radius(df, standard.nearest().distance);
  OrderedBox box(standard, stretched(standard.intervals, std::exp(start)));
  LatentProposal radius(box, student_radius(df), start);
  return {std::move(box), std::move(radius)};
}

// Given a strong common factor the coordinates are nearly independent. The weight then depends on
// little else, and quasi-random points integrate one dimension almost exactly.
std::optional<BoxProposal> given_factor(const StandardBox& standard, const Factors& common,
                                        double start) {
  const std::size_t d = standard.size();
  const Vector& own = common.own;
  std::vector<Interval> intervals(d);
  Vector speeds(d);
  for (std::size_t i = 0; i < d; ++i) {
    speeds[i] = common.loadings(0, i) / own[i];
    intervals[i] = standard.intervals[i].standardised(0.0, own[i]);
  }
  Matrix rest = standard.corr();
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j < d; ++j)
      rest(i, j) = i == j ? 1.0 : rest(i, j) / (own[i] * own[j]) - speeds[i] * speeds[j];
  }
  OrderedBox box({Covariance(std::move(rest)), intervals, {}}, moved(intervals, speeds, start));
  if (box.rank() < d) return std::nullopt;
  Vector by_row = box.by_row(speeds.data());
  for (std::size_t row = 0; row < d; ++row) box.scales[row] *= own[box.coordinates[row]];
  LatentProposal factor(box, normal_factor(by_row), start);
  return BoxProposal{std::move(box), std::move(factor)};
}

}  // namespace

BoxProposal propose(const StandardBox& standard) {
  if (standard.df) return given_radius(standard, *standard.df);
  OrderedBox box(standard, standard.intervals);
  MinimaxTilt tilt(box, box.intervals);
  const bool may_factor = box.rank() == box.rows() && box.rank() >= kLeastFactorDimensions;
  if (const auto common = may_factor ? standard.covariance.leading_factor() : std::nullopt) {
    const double start = dot(box.by_row(common->loadings.data()), tilt.multipliers);
    std::optional<BoxProposal> factored = given_factor(standard, *common, start);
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
