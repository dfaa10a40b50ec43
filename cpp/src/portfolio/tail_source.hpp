#pragma once

#include "engine/sampler.hpp"
#include "fartail/settings.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

/// Where a method's batches at one threshold come from. It borrows the holdings.
struct TailSource {
  TailSource(const Holdings& holdings, double log_x, Method method, bool equal);

  /// All but the outputs and the worker.
  Sampler sampler;
  /// Each thread makes its own. A block has kBatch samples at most.
  std::function<std::function<void(const Block&, TailDraws&)>()> make_drawer;
};

}  // namespace fartail::detail
