#pragma once

#include <cstdint>

#include "engine/weighted.hpp"
#include "gaussian/box_proposal.hpp"

namespace fartail::detail {

/// Minimax tilting on scrambled Sobol points. Different `stream`s are independent.
Sampler minimax_sampler(BoxProposal law, std::uint64_t stream);

/// Crude Monte Carlo.
Sampler plain_box_sampler(const StandardBox& box);

}  // namespace fartail::detail
