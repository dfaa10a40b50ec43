// One line and one law of the clock serve a portfolio's fall, but not always the quantity that is
// averaged over it. This judges that from normal moments alone, before any sample is drawn.
#pragma once

#include "portfolio/tail_proposal.hpp"

namespace fartail::detail {

/// The parts of the integrals that the proposal seldom draws. Absent if it would miss too much.
std::optional<std::vector<RarePart>> audit_one_way(const Holdings& holdings, double log_x,
                                                   const TailProposal& proposal, Side side,
                                                   const Integrands& integrands);

/// A sample this many times the mean, in logs, lies in a rare part.
constexpr double kRareLogRatio = 3.0;

}  // namespace fartail::detail
