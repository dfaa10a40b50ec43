// Acceptance and rejection (Botev 2017): a proposal is kept with the chance that its weight bears
// to the bound.
#include "gaussian/truncated_draws.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"
#include "gaussian/box_drawer.hpp"
#include "numerics/checks.hpp"
#include "random/stream.hpp"

namespace fartail::detail {
namespace {

// Sampling is refused if fewer proposals than this are accepted and it would also take over this
// many path steps, about a minute.
constexpr double kPoorAcceptance = 0.01;
constexpr double kMostCost = 1e10;
// The rate is judged once this much work has gone into it.
constexpr double kTrialCost = 2e7;
// The log weights must resolve a uniform's worth of acceptance.
constexpr double kLargestLogBound = 1e12;

[[noreturn]] void reject_impossible_box() {
  reject("the box between lower and upper has probability 0");
}

void require_hope(double proposed, double expected, double wanted, double cost) {
  const double rate = expected / proposed;
  if (proposed * cost < kTrialCost || rate >= kPoorAcceptance || wanted * cost <= kMostCost * rate)
    return;
  reject("exact sampling of this box is hopeless: the acceptance rate is about ", rate,
         ". Lower size, or bound fewer coordinates in lower and upper");
}

/// Writes standardised draws of the coordinates of one independent block.
void draw_block(const StandardBox& box, const std::vector<std::size_t>& coordinates,
                std::size_t size, RandomState& state, double* out, std::size_t stride) {
  if (!box.nearest().feasible) reject_impossible_box();
  const BoxProposal proposal = propose(box);
  const std::optional<double> log_bound = proposal.log_bound();
  if (!log_bound || (box.size() > 1 && !(std::abs(*log_bound) < kLargestLogBound))) {
    reject(
        "exact sampling of this box is hopeless: cov is too ill-conditioned, or lower and upper ",
        "too far out, for the weights to be bounded");
  }
  BoxDrawer drawer(proposal);
  Buffer chance(kBatch);
  Buffer uniform(kBatch);
  double proposed = 0.0;
  double expected = 0.0;
  for (std::size_t drawn = 0; drawn < size;) {
    check_cancelled();
    drawer.draw_points([&](std::size_t, double* to) { kernels().uniforms(state, kBatch, to); },
                       chance.data());
    kernels().exp(kBatch, chance.data(), -*log_bound, chance.data());
    kernels().uniforms(state, kBatch, uniform.data());
    for (std::size_t i = 0; i < kBatch && drawn < size; ++i) {
      expected += chance[i];
      if (!(uniform[i] < chance[i])) continue;
      for (std::size_t row = 0; row < box.size(); ++row) {
        out[drawn * stride + coordinates[proposal.box.coordinates[row]]] = drawer.point(i, row);
      }
      ++drawn;
    }
    proposed += kBatch;
    if (drawn < size) require_hope(proposed, expected, size - drawn, proposal.cost());
  }
}

}  // namespace

void draw_truncated(const CentredLaw& law, const gaussian::Box& box, const Values& mean,
                    std::size_t size, std::uint64_t seed, double* out) {
  const std::size_t d = law.size();
  const Vector lower = one_each("lower", box.lower, d, "coordinates");
  const Vector upper = one_each("upper", box.upper, d, "coordinates");
  const Vector centre = one_each("mean", mean, d, "coordinates");
  const std::vector<Interval> intervals = law.intervals(lower.data(), upper.data(), centre.data());
  if (has_empty_interval(intervals)) reject_impossible_box();
  std::vector<bool> pending(d, true);
  for (std::size_t first = 0; first < d; ++first) {
    if (!pending[first]) continue;
    const std::vector<std::size_t> coordinates = law.take_block(first, pending);
    const StandardBox block = law.box(intervals, coordinates);
    if (has_empty_interval(without_duplicates(block).intervals)) reject_impossible_box();
    RandomState state = random_stream(seed, first);
    draw_block(block, coordinates, size, state, out, d);
  }
  const Vector& deviations = law.deviations();
  for (double* row = out; row < out + size * d; row += d) {
    // Undoing the standardisation may round a draw to just outside the box.
    for (std::size_t i = 0; i < d; ++i) {
      row[i] = std::clamp(centre[i] + deviations[i] * row[i], lower[i], upper[i]);
    }
  }
}

}  // namespace fartail::detail
