#pragma once

#include "engine/sampler.hpp"
#include "fartail/settings.hpp"
#include "portfolio/integrands.hpp"
#include "portfolio/tail_draws.hpp"

namespace fartail::detail {

constexpr std::size_t kPilotBlocks = 16;

/// A block of a short quasi-random run that is the same for every seed.
inline Block pilot_block(std::size_t index) { return {kPilotSeed, index * kScramblings, kBatch}; }

/// Where a method's batches at one threshold come from. It borrows the holdings.
struct TailSource {
  /// A block has kBatch samples at most. On lines, a mirrored one has the same clocks and lines,
  /// and the opposite normals.
  using Drawer = std::function<void(const Block&, bool is_mirrored, TailDraws&)>;

  TailSource(const Holdings& holdings, double coordinate, Method method, Side side,
             const Integrands& integrands = {});
  /// For a pilot run of "auto", whose error needs no audit.
  static TailSource rough(const Holdings& holdings, double coordinate, Side side);

  /// All but the outputs and the worker.
  Sampler sampler;
  /// Each thread makes its own.
  std::function<Drawer()> make_drawer;
  /// Where G is not left open above x, this draws for a rough density.
  std::function<Drawer()> make_density_drawer;

 private:
  TailSource() = default;
  void use_lines(const Holdings& holdings, double coordinate, Side side,
                 const Integrands& integrands, bool audits);
  void use_paths(const Holdings& holdings, double coordinate, Method method, Side side);
};

}  // namespace fartail::detail
