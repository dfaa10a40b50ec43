#include "portfolio/tail_source.hpp"

#include "numerics/lazy.hpp"
#include "portfolio/book_mixture.hpp"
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

/// Makes drawers that feed `draw` with Sobol points, and with what make_scratch() gives.
template <class MakeScratch, class Draw>
std::function<TailSource::Drawer()> on_sobol_points(std::size_t first_normal,
                                                    const MakeScratch& make_scratch,
                                                    const Draw& draw) {
  return [first_normal, make_scratch, draw] {
    return [first_normal, draw, scratch = make_scratch()](const Block& block, bool is_mirrored,
                                                          TailDraws& draws) mutable {
      const SobolPoints points = quasi_random_points(block);
      const auto levels = [&](std::size_t dimension, double* out) {
        points.coordinate(dimension, out);
        for (std::size_t i = 0; i < kBatch && is_mirrored && dimension >= first_normal; ++i)
          out[i] = 1.0 - out[i];
      };
      draw(levels, scratch, draws);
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

TailSource::TailSource(const Holdings& holdings, double coordinate, Method method, Side side,
                       const Integrands& integrands) {
  sampler.block_size = kBatch;
  if (method == Method::automatic) {
    use_lines(holdings, coordinate, side, integrands, true);
  } else {
    use_paths(holdings, coordinate, method, side);
  }
}

TailSource TailSource::rough(const Holdings& holdings, double coordinate, Side side) {
  TailSource source;
  source.use_lines(holdings, coordinate, side, {}, false);
  return source;
}

void TailSource::use_lines(const Holdings& holdings, double coordinate, Side side,
                           const Integrands& integrands, bool audits) {
  sampler.method = "conditional";
  sampler.quasi_random = true;
  if (!holdings.is_long_and_dense()) {
    const auto book = std::make_shared<const BookMixture>(holdings, holdings.threshold(coordinate),
                                                          side, integrands, !audits);
    sampler.cost = book->cost();
    book->gaps().add_to(sampler);
    make_drawer = on_sobol_points(
        book->first_normal(), [book] { return BookMixture::Scratch(*book); },
        [book](const Uniforms& levels, BookMixture::Scratch& scratch, TailDraws& draws) {
          book->draw(levels, scratch, draws);
        });
    return;
  }
  const auto make_normals = [rank = holdings.rank()] { return Panel(rank, kBatch); };
  if (const auto proposal = one_way_proposal(holdings, coordinate, side)) {
    if (auto parts = audits ? audit_one_way(holdings, coordinate, *proposal, side, integrands)
                            : std::vector<RarePart>()) {
      if (integrands.positions.size() >= kFewestAligned) proposal->align_with_positions();
      sampler.rare_parts = std::move(*parts);
      sampler.unseen_distance = kUnseenGivenLine;
      sampler.cost = proposal->cost();
      make_drawer =
          on_sobol_points(proposal->first_normal(), make_normals,
                          [proposal](const Uniforms& levels, Panel& normals, TailDraws& draws) {
                            proposal->draw(levels, normals, draws);
                          });
      return;
    }
  }
  const auto mixture = std::make_shared<const LineMixture>(holdings, coordinate, side, integrands);
  sampler.cost = mixture->cost();
  mixture->gaps().add_to(sampler);
  const auto drawers = [&](Side drawn) {
    return on_sobol_points(
        mixture->first_normal(drawn), make_normals,
        [mixture, drawn](const Uniforms& levels, Panel& normals, TailDraws& draws) {
          mixture->draw(drawn, levels, normals, draws);
        });
  };
  make_drawer = drawers(side);
  make_density_drawer = drawers(Side::equal);
}

void TailSource::use_paths(const Holdings& holdings, double coordinate, Method method, Side side) {
  const auto law = std::make_shared<const TiltedLaw>(tilted_returns(
      holdings, method == Method::plain ? Vector() : tilt_multipliers(holdings, coordinate)));
  sampler.method = method == Method::plain ? "plain" : "esscher";
  sampler.cost = 10.0 + law->cost;  // with the clock's table and the tally
  const Threshold x = holdings.threshold(coordinate);
  make_drawer = [law, &holdings, x, side] {
    return [&holdings, x, side, drawer = PathDrawer(*law), zeros = Vector(holdings.held),
            shorts = Buffer(kBatch)](const Block& block, bool /*is_mirrored*/,
                                     TailDraws& draws) mutable {
      drawer.draw({block.seed, block.index, kBatch}, [&](const PathBatch& batch) {
        drawer.log_likelihood(batch, draws.log_weight.data());
        for (std::size_t r = 0; r < holdings.size(); ++r) {
          const double level = holdings.levels[r] - x.log_unit;
          for (std::size_t i = 0; i < kBatch; ++i)
            draws.intercepts.row(r)[i] = batch.values.row(r)[i] + level;
        }
      });
      const auto add_up = [&](std::size_t first, std::size_t last, double sign, double* out) {
        std::fill_n(out, kBatch, -kInfinity);
        if (first < last) {
          kernels().log_sum_exp(kBatch, draws.intercepts.row(first), draws.intercepts.stride(),
                                zeros.data(), last - first, out);
        }
        for (std::size_t i = 0; i < kBatch && x.sign == sign; ++i)
          out[i] = log_add(out[i], x.log_strike());
      };
      add_up(0, holdings.longs, -1.0, draws.root.data());
      add_up(holdings.longs, holdings.held, 1.0, shorts.data());
      for (std::size_t i = 0; i < kBatch; ++i)
        draws.root[i] =
            (draws.root[i] <= shorts[i]) == (side == Side::below) ? kInfinity : -kInfinity;
    };
  };
}

}  // namespace fartail::detail
