#include "engine/stopping.hpp"

namespace fartail::detail {
namespace {

// Without `n`, a run ends at these many samples or path steps: a few minutes of one core.
constexpr double kMostSamples = 0x1p32;
constexpr double kMostCost = 0x1p35;
// A run that cannot meet rtol within that cap ends at this share of it.
constexpr double kHopelessShare = 1.0 / 64;
// An early variance is noisy, so a round multiplies the samples by no more than this.
constexpr double kMostGrowth = 16.0;
// An error that has come down to its floor is within this factor of it.
constexpr double kAboveFloor = 1.01;

}  // namespace

StoppingRule::StoppingRule(const Sampler& sampler, std::optional<std::uint64_t> n,
                           std::optional<double> rtol)
    : sampler_(sampler),
      rtol_(rtol),
      cap_is_chosen_(n.has_value()),
      cap_(n.value_or(static_cast<std::uint64_t>(
          std::clamp(kMostCost / sampler.cost, sampler.first_round, kMostSamples)))) {
  // No affordable run lowers the error below a part that it will never draw.
  for (const RarePart& part : sampler.rare_parts) {
    if (rtol_ && !cap_is_chosen_ && part.chance * static_cast<double>(cap_) < 1.0)
      rtol_ = std::max(*rtol_, kAboveFloor * part.share);
  }
  if (!sampler.quasi_random) return;
  // Each scrambling has a power of two of points, up to 2^32. A cap rounds down, a count up.
  const std::uint64_t wanted = std::min<std::uint64_t>(cap_, std::uint64_t{kScramblings} << 32U);
  cap_ = kScramblings * sampler.block_size;
  while (rtol ? 2 * cap_ <= wanted : cap_ < wanted) cap_ *= 2;
}

std::uint64_t StoppingRule::whole_blocks(double samples) const {
  const auto size = static_cast<double>(sampler_.block_size);
  const double rounded = sampler_.quasi_random ? std::exp2(std::ceil(std::log2(samples)))
                                               : std::ceil(samples / size) * size;
  return rounded < static_cast<double>(cap_) ? static_cast<std::uint64_t>(rounded) : cap_;
}

std::uint64_t StoppingRule::first_target() const {
  if (!rtol_) return cap_;
  return whole_blocks(sampler_.quasi_random ? kScramblings * sampler_.block_size
                                            : sampler_.first_round);
}

std::uint64_t StoppingRule::next_target(std::uint64_t drawn, const std::vector<Estimate>& estimates,
                                        bool must_go_on) const {
  if (!rtol_ || drawn >= cap_) return drawn;
  const auto have = static_cast<double>(drawn);
  const auto cap = static_cast<double>(cap_);
  const bool can_earn_trust = sampler_.least_trusted <= cap;
  const bool patient = cap_is_chosen_ || have < kHopelessShare * cap;
  // Aiming a little beyond the need lets one more round usually end the run.
  const double margin = sampler_.quasi_random ? 1.0 : 1.05;
  double wanted = must_go_on ? 2.0 * have : have;
  for (const Estimate& estimate : estimates) {
    const Vector& multiples = sampler_.rtol_multiples;
    const double multiple = multiples.empty() ? 1.0 : multiples[&estimate - estimates.data()];
    if (multiple == kInfinity) continue;
    // Quasi-random errors fall like 1 / n at best.
    const double excess = estimate.rel_error / (*rtol_ * multiple);
    const double needed = have * (sampler_.quasi_random ? excess : square(excess));
    if (!patient && !(needed <= 2.0 * cap)) continue;
    if (needed > have) wanted = std::max(wanted, std::min(margin * needed, kMostGrowth * have));
    if (!estimate.converged && can_earn_trust) wanted = std::max(wanted, 2.0 * have);
  }
  if (!cap_is_chosen_ && patient) wanted = std::min(wanted, kHopelessShare * cap);
  return wanted > have ? whole_blocks(wanted) : drawn;
}

}  // namespace fartail::detail
