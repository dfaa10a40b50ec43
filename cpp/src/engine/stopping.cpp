#include "engine/stopping.hpp"

#include <algorithm>
#include <cmath>

namespace fartail::detail {
namespace {

constexpr double kFirstRound = 4096;
// Without `n`, a run ends at these many samples or path steps: a few minutes of one core.
constexpr double kMostSamples = 0x1p32;
constexpr double kMostCost = 0x1p35;
// A run that cannot meet rtol within that cap ends at this share of it.
constexpr double kHopelessShare = 1.0 / 64;

}  // namespace

StoppingRule::StoppingRule(const Sampler& sampler, std::optional<std::uint64_t> n,
                           std::optional<double> rtol)
    : sampler_(sampler),
      rtol_(rtol),
      cap_is_chosen_(n.has_value()),
      cap_(n.value_or(static_cast<std::uint64_t>(
          std::clamp(kMostCost / sampler.cost, kFirstRound, kMostSamples)))) {}

std::uint64_t StoppingRule::whole_blocks(double samples) const {
  const auto size = static_cast<double>(sampler_.block_size);
  const double rounded = std::ceil(samples / size) * size;
  return rounded < static_cast<double>(cap_) ? static_cast<std::uint64_t>(rounded) : cap_;
}

std::uint64_t StoppingRule::first_target() const {
  return rtol_ ? whole_blocks(kFirstRound) : cap_;
}

std::uint64_t StoppingRule::next_target(std::uint64_t drawn,
                                        const std::vector<Estimate>& estimates) const {
  if (!rtol_ || drawn >= cap_) return drawn;
  const auto have = static_cast<double>(drawn);
  const auto cap = static_cast<double>(cap_);
  const bool can_earn_trust = sampler_.least_trusted <= cap;
  const bool patient = cap_is_chosen_ || have < kHopelessShare * cap;
  double wanted = have;
  for (const Estimate& estimate : estimates) {
    const double needed = have * square(estimate.rel_error / *rtol_);
    if (!patient && !(needed <= 2.0 * cap)) continue;
    // Aim a little beyond the need, so that one more round usually ends the run.
    if (needed > have) wanted = std::max(wanted, std::min(1.05 * needed, 16.0 * have));
    if (!estimate.converged && can_earn_trust) wanted = std::max(wanted, 2.0 * have);
  }
  if (!cap_is_chosen_ && patient) wanted = std::min(wanted, kHopelessShare * cap);
  return wanted > have ? whole_blocks(wanted) : drawn;
}

}  // namespace fartail::detail
