#pragma once

#include <optional>
#include <vector>

#include "engine/sampler.hpp"
#include "fartail/estimate.hpp"

namespace fartail::detail {

/// Sizes the rounds of a run. A round depends on earlier results only, never on a clock.
class StoppingRule {
 public:
  StoppingRule(const Sampler& sampler, std::optional<std::uint64_t> n, std::optional<double> rtol);

  /// How many samples to have after the first round.
  std::uint64_t first_target() const;

  /// How many to have after the next round: `drawn` itself when the run is over.
  std::uint64_t next_target(std::uint64_t drawn, const std::vector<Estimate>& estimates,
                            bool must_go_on) const;

 private:
  std::uint64_t whole_blocks(double samples) const;

  const Sampler& sampler_;
  std::optional<double> rtol_;
  bool cap_is_chosen_;
  std::uint64_t cap_;
};

}  // namespace fartail::detail
