#include "portfolio/tail_source.hpp"

#include "numerics/lazy.hpp"
#include "portfolio/likeliest.hpp"
#include "portfolio/line_mixture.hpp"
#include "portfolio/one_way_audit.hpp"

namespace fartail::detail {
namespace {

// Given the clock and all but one normal, a sample too rare to have been seen lies this near the
// mean.
constexpr double kUnseenGivenLine = 0.02;
// With fewer means than this, the points fill the normals of most curvature well enough.
constexpr std::size_t kFewestAligned = 32;
// A longer clock would overflow the returns. Any portfolio is at 0 or infinity long before.
constexpr double kLongestLogClock = 600.0;

/// The log returns under the Esscher parameter -c, as paths of one step.
TiltedLaw tilted_returns(const Holdings& holdings, const Vector& c) {
  static const TimeGrid& one_step = kept_past_exit(TimeGrid({1.0}));
  Matrix tilt(1, holdings.size());
  kernels().add_scaled(c.size(), -1.0, c.data(), tilt.data());
  const auto step = [&holdings](double /*dt*/, double s) {
    return [clock = s == 0.0 ? holdings.mixing : holdings.mixing->tilted(s)](
               RandomState& state, std::size_t n, double* out) {
      clock->draw_logs(state, n, out);
      for (std::size_t i = 0; i < n; ++i) out[i] = std::min(out[i], kLongestLogClock);
      kernels().exp(n, out, 0.0, out);
    };
  };
  return holdings.motion->draw(
      one_step, TiltMixture(tilt), [&](double s) { return holdings.mixing->log_mgf(s); }, step);
}

/// Makes drawers that feed `draw` with Sobol points and scratch space.
template <class Draw>
std::function<TailSource::Drawer()> on_sobol_points(std::size_t rank, const Draw& draw) {
  return [rank, draw] {
    return [draw, normals = Panel(rank, kBatch)](const Block& block, TailDraws& draws) mutable {
      const SobolPoints points = quasi_random_points(block);
      draw([&points](std::size_t dimension, double* out) { points.coordinate(dimension, out); },
           normals, draws);
    };
  };
}

/// Null above x, and where a perfect hedge leaves it no line.
std::shared_ptr<TailProposal> one_way_proposal(const Holdings& holdings, double log_x, Side side) {
  if (side == Side::above) return nullptr;
  try {
    return std::make_shared<TailProposal>(
        holdings, log_x,
        side == Side::equal ? TailProposal::Target::equal : TailProposal::Target::below);
  } catch (const OutOfReach&) {
    return nullptr;
  }
}

}  // namespace

TailSource::TailSource(const Holdings& holdings, double log_x, Method method, Side side,
                       const Integrands& integrands) {
  sampler.block_size = kBatch;
  if (method == Method::automatic) {
    use_lines(holdings, log_x, side, integrands, true);
  } else {
    use_paths(holdings, log_x, method, side);
  }
}

TailSource TailSource::rough(const Holdings& holdings, double log_x, Side side) {
  TailSource source;
  source.use_lines(holdings, log_x, side, {}, false);
  return source;
}

void TailSource::use_lines(const Holdings& holdings, double log_x, Side side,
                           const Integrands& integrands, bool audits) {
  sampler.method = "conditional";
  sampler.quasi_random = true;
  if (const auto proposal = one_way_proposal(holdings, log_x, side)) {
    if (auto parts = audits ? audit_one_way(holdings, log_x, *proposal, side, integrands)
                            : std::vector<RarePart>()) {
      if (integrands.positions.size() >= kFewestAligned) proposal->align_with_positions();
      sampler.rare_parts = std::move(*parts);
      sampler.unseen_distance = kUnseenGivenLine;
      sampler.cost = proposal->cost();
      make_drawer = on_sobol_points(
          holdings.rank(), [proposal](const Uniforms& levels, Panel& normals, TailDraws& draws) {
            proposal->draw(levels, normals, draws);
          });
      return;
    }
  }
  const auto mixture = std::make_shared<const LineMixture>(holdings, log_x, side, integrands);
  sampler.cost = mixture->cost();
  mixture->gaps.add_to(sampler);
  const auto drawers = [&](Side drawn) {
    return on_sobol_points(holdings.rank(), [mixture, drawn](const Uniforms& levels, Panel& normals,
                                                             TailDraws& draws) {
      mixture->draw(drawn, levels, normals, draws);
    });
  };
  make_drawer = drawers(side);
  make_density_drawer = drawers(Side::equal);
}

void TailSource::use_paths(const Holdings& holdings, double log_x, Method method, Side side) {
  const auto law = std::make_shared<const TiltedLaw>(tilted_returns(
      holdings, method == Method::plain ? Vector() : tilt_multipliers(holdings, log_x)));
  sampler.method = method == Method::plain ? "plain" : "esscher";
  sampler.cost = 10.0 + law->cost;  // with the clock's table and the tally
  make_drawer = [law, &holdings, log_x, side] {
    return [&holdings, log_x, side, drawer = PathDrawer(*law), zeros = Vector(holdings.held)](
               const Block& block, TailDraws& draws) mutable {
      drawer.draw({block.seed, block.index, kBatch}, [&](const PathBatch& batch) {
        drawer.log_likelihood(batch, draws.log_weight.data());
        for (std::size_t r = 0; r < holdings.size(); ++r) {
          const double level = holdings.levels[r] - log_x;
          for (std::size_t i = 0; i < kBatch; ++i)
            draws.intercepts.row(r)[i] = batch.values.row(r)[i] + level;
        }
      });
      kernels().log_sum_exp(kBatch, draws.intercepts.row(0), draws.intercepts.stride(),
                            zeros.data(), holdings.held, draws.root.data());
      for (std::size_t i = 0; i < kBatch; ++i)
        draws.root[i] = (draws.root[i] <= 0.0) == (side == Side::below) ? kInfinity : -kInfinity;
    };
  };
}

}  // namespace fartail::detail
