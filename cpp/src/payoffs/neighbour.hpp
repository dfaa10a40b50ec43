#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

/// A trade that differs a little from another, in the spot or the sigma of one asset.
struct Neighbour {
  const Trade* trade;
  std::size_t asset;
};

}  // namespace fartail::detail
