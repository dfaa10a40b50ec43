// Two assets that move as one keep their order. So a price that follows the least or the largest
// has a kink where they are level, at any maturity, and turns sharply if they nearly move as one.
// A note has one too where one normal drives two assets, and takes both to a level at once.
#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

/// By asset: the least share by which risky spots must move to reach such a kink, or else the width
/// of that turn. It is infinite for an asset that has noise of its own, and under other claims.
Vector distances_to_tie(const Trade& trade, std::size_t strike);

}  // namespace fartail::detail
