#pragma once

#include <cstdint>

#include "engine/sampler.hpp"
#include "gaussian/standard_box.hpp"

namespace fartail::detail {

/// Minimax tilting on scrambled Sobol points. Different `stream`s are independent.
Sampler minimax_sampler(const StandardBox& box, std::uint64_t stream);

/// Crude Monte Carlo.
Sampler plain_box_sampler(const StandardBox& box);

}  // namespace fartail::detail
