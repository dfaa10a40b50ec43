#include "laws/humps.hpp"

namespace fartail::detail {
namespace {

// A fraction of a second.
constexpr int kMostJumps = 20'000;
// With more jumps than the first number under the tilt, the integrand can dip far enough to end the
// sum. It then revives, above rounding, if the variance that smooths the lattice of their means is
// below the second number times the squared mean.
constexpr double kJumpsForDip = 8.0;
constexpr double kLatticeVariance = 2.0;

/// Where the strike lies between the humps that different numbers of jumps make, one contour has to
/// cancel them against each other. Each number has a saddle point of its own. Empty if that fails.
std::vector<Bounded> by_jump_count(const LinearForm& form, const Transform& whole, Kind kind,
                                   double log_strike) {
  std::vector<Bounded> total(whole.entries());
  for (int count = 0; count <= kMostJumps; ++count) {
    const std::optional<LinearForm::Part> part = form.given_jumps(count);
    if (!part) break;
    const Transform given{*part->cumulant,
                          whole.shape,
                          whole.tolerance,
                          whole.derivatives,
                          whole.derivative_tolerance,
                          whole.rounding};
    const std::vector<Bounded> own = given.invert(kind, {log_strike});
    for (std::size_t e = 0; e < own.size(); ++e)
      total[e] = total[e] + own[e].times_exp(part->log_chance);
    // A call is below the asset, and the others are below their unit.
    const double log_rest =
        pole_of(kind, whole.shape) > 0.0 ? part->log_rest[1] - log_strike : part->log_rest[0];
    if (log_rest < total[0].log_size() + std::log(kEpsilon)) return total;
  }
  return {};
}

/// Whether many jumps of nearly one size put the law on a lattice, whose transform is periodic.
bool is_on_lattice(const LinearForm::Part& none, const LinearForm::Part& one, double u) {
  const Taylor diffusion = none.cumulant->at(u);
  const Taylor with_jump = one.cumulant->at(u);
  const double jumps =
      std::exp(with_jump.value - diffusion.value + one.log_chance - none.log_chance);
  const double variance = diffusion.curvature + jumps * (with_jump.curvature - diffusion.curvature);
  return jumps > kJumpsForDip &&
         variance < kLatticeVariance * square(with_jump.slope - diffusion.slope);
}

/// Where one contour fails, the error says so.
std::vector<Bounded> invert_or_doubt(const LinearForm& form, const Transform& transform, Kind kind,
                                     const Vector& log_strikes) {
  std::vector<Bounded> found = transform.invert(kind, log_strikes);
  const auto none = form.given_jumps(0);
  const auto one = form.given_jumps(1);
  for (std::size_t i = 0; i < log_strikes.size() && none && one; ++i) {
    const Kind side = cheaper_side(form, transform.shape, log_strikes[i]);
    if (!is_on_lattice(*none, *one, form.optimum(side, transform.shape, log_strikes[i]).u))
      continue;
    for (std::size_t e = 0; e < transform.entries(); ++e)
      found[i * transform.entries() + e].error = kInfinity;
  }
  return found;
}

}  // namespace

std::vector<Bounded> invert_with_humps(const LinearForm& form, const Transform& transform,
                                       Kind kind, const Vector& log_strikes) {
  std::vector<Bounded> found = invert_or_doubt(form, transform, kind, log_strikes);
  for (std::size_t i = 0; i < log_strikes.size(); ++i) {
    Bounded* row = &found[i * transform.entries()];
    if (row->rel_error() <= transform.tolerance) continue;
    const std::vector<Bounded> split = by_jump_count(form, transform, kind, log_strikes[i]);
    if (!split.empty() && !(row->rel_error() < split[0].rel_error()))
      std::copy(split.begin(), split.end(), row);
  }
  return found;
}

}  // namespace fartail::detail
