// Options that watch the basket's extreme over the fixings.
#include <algorithm>
#include <cmath>

#include "numerics/log_space.hpp"
#include "pricing/payoffs/path_payoff.hpp"
#include "pricing/tilts/passage_tilts.hpp"

namespace fartail::detail {
namespace {

class ExtremePayoff : public PathPayoff {
 public:
  using PathPayoff::PathPayoff;

 protected:
  /// The log of the basket's least value for a put `side`, and of its largest for a call.
  void log_extreme(const PathBatch& batch, Kind side, double* out) const {
    const double sign = sign_of(side);
    std::fill_n(out, batch.paths,
                contract_.grid.includes_zero ? sign * std::log(contract_.spot_basket) : -kInfinity);
    Buffer basket(batch.paths);
    for (std::size_t step = 0; step < contract_.watched_steps(); ++step) {
      log_basket(batch, step, basket.data());
      for (std::size_t path = 0; path < batch.paths; ++path) {
        const double so_far = out[path];
        const double now = sign * basket[path];
        out[path] = now > so_far ? now : so_far;
      }
    }
    for (std::size_t path = 0; path < batch.paths; ++path) out[path] *= sign;
  }
};

class LookbackPayoff final : public ExtremePayoff {
 public:
  using ExtremePayoff::ExtremePayoff;

  std::optional<double> known_value(std::size_t strike) const override {
    return contract_.steps() == 0 ? std::optional(intrinsic_value(strike)) : std::nullopt;
  }

  Mixture tilts(std::size_t strike) const override { return lookback_tilts(contract_, strike); }

  void observe(const PathBatch& batch, double* level) const override {
    log_extreme(batch, contract_.terms.kind, level);
  }
};

class BarrierPayoff final : public ExtremePayoff {
 public:
  using ExtremePayoff::ExtremePayoff;

  std::optional<double> known_value(std::size_t strike) const override {
    const Terms& terms = contract_.terms;
    const bool knocked = contract_.starts_knocked();
    if (terms.knocks_in()) {
      if (knocked || contract_.watched_steps() > 1) return std::nullopt;
      // The only look is at maturity, where a hit may rule the payoff out.
      const bool ruled_out = contract_.steps() == 1 && terms.barrier_side() != terms.kind &&
                             sign_of(terms.kind) * (terms.strikes[strike] - terms.barrier) >= 0.0;
      return contract_.watched_steps() == 0 || ruled_out ? std::optional(0.0) : std::nullopt;
    }
    return knocked || exercise_hits_barrier(contract_, strike) ? std::optional(0.0) : std::nullopt;
  }

  Mixture tilts(std::size_t strike) const override { return barrier_tilts(contract_, strike); }

  void observe(const PathBatch& batch, double* level) const override {
    const Terms& terms = contract_.terms;
    Buffer extreme(batch.paths);
    log_extreme(batch, terms.barrier_side(), extreme.data());
    log_basket(batch, contract_.steps() - 1, level);
    const double log_barrier = std::log(terms.barrier);
    for (std::size_t path = 0; path < batch.paths; ++path) {
      const bool hit = sign_of(terms.barrier_side()) * (extreme[path] - log_barrier) >= 0.0;
      if (hit != terms.knocks_in()) level[path] = -sign_of(terms.kind) * 1e300;
    }
  }
};

}  // namespace

std::unique_ptr<PathPayoff> lookback_payoff(const Contract& contract) {
  return std::make_unique<LookbackPayoff>(contract);
}

std::unique_ptr<PathPayoff> barrier_payoff(const Contract& contract) {
  return std::make_unique<BarrierPayoff>(contract);
}

}  // namespace fartail::detail
