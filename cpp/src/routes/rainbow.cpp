// Each piece of an option on the least or the largest asset is drawn by separation of variables
// (Genz 1992): the clock, the deciding asset, and then each rival within the interval that is left.
#include "engine/weighted.hpp"
#include "fartail/cancel.hpp"
#include "gaussian/ordered_box.hpp"
#include "routes/piece_proposal.hpp"

namespace fartail::detail {
namespace {

// A sample takes the assets squared. Beyond these counts tilted paths serve, since the proposals
// of a random clock would take seconds, and the stencil of Greeks too much memory.
constexpr std::size_t kMostPieceAssets = 100;
constexpr std::size_t kMostPieceAssetsOnClock = 40;
constexpr std::size_t kMostPieceAssetsForGreeks = 24;

using PieceProposals = std::vector<PieceProposal>;

/// One trade's piece, in the order of a proposal.
struct OrderedPiece {
  OrderedPiece(const RainbowPiece& of, const PieceProposal& by)
      : piece(of),
        proposal(by),
        tangents(of, by.touch, 0.0),
        box(in_order(of, by, tangents.corr)) {}

  static OrderedBox in_order(const RainbowPiece& of, const PieceProposal& by, const Matrix& corr) {
    std::vector<std::size_t> leading{0};
    for (const std::size_t asset : by.order) {
      for (std::size_t j = 0; j < of.rivals.size(); ++j) {
        if (of.rivals[j].asset == asset) leading.push_back(1 + j);
      }
    }
    const std::vector<Interval> any(corr.rows(), {-kInfinity, kInfinity});
    return {{Covariance(corr), any, {}}, any, leading};
  }

  RainbowPiece piece;
  const PieceProposal& proposal;
  PieceBox tangents;
  OrderedBox box;
};

struct RainbowLaw {
  RainbowLaw(const Valuation& valuation, std::shared_ptr<const PieceProposals> shared)
      : proposals(std::move(shared)),
        clock(valuation.on),
        density(valuation.on.law->given_clock()->clock->density(clock.maturity)),
        assets(valuation.on.assets()) {
    for (const PieceProposal& proposal : *proposals) {
      const RainbowPiece piece(valuation, proposal.order.front());
      if (!piece.allowed.empty()) pieces.emplace_back(piece, proposal);
    }
  }

  std::shared_ptr<const PieceProposals> proposals;
  MaturityClock clock;
  std::optional<LogTimeDensity> density;
  std::size_t assets;
  std::vector<OrderedPiece> pieces;
};

class PieceDrawer {
 public:
  explicit PieceDrawer(std::shared_ptr<const RainbowLaw> law)
      : law_(std::move(law)),
        levels_(law_->assets + 1, kBatch),
        means_(law_->assets, kBatch),
        normals_(law_->assets, kBatch),
        log_weights_(law_->assets, kBatch),
        no_shifts_(law_->assets) {}

  void operator()(const Block& block, double* out) {
    const SobolPoints points = quasi_random_points(block);
    const std::size_t d = law_->assets;
    const std::size_t first = law_->clock.law ? 1 : 0;
    if (first > 0) points.normals(0, levels_.row(d));
    for (std::size_t k = 0; k + 1 < d; ++k) points.coordinate(first + k, levels_.row(k));
    for (std::size_t i = 0; i < law_->pieces.size(); ++i) {
      if (d > kLanes) check_cancelled();
      const OrderedPiece& it = law_->pieces[i];
      double* log_weight = log_weights_.row(i);
      draw_clock(it, log_weight);
      draw_decider(it, log_weight);
      for (std::size_t k = 1; k < it.box.rank(); ++k) draw_rival(it, k, log_weight);
    }
    kernels().log_sum_exp(kBatch, log_weights_.row(0), log_weights_.stride(), no_shifts_.data(),
                          law_->pieces.size(), out);
  }

 private:
  /// With the means and the deciding interval that follow from it.
  void draw_clock(const OrderedPiece& it, double* log_weight) {
    const Matrix& means = it.proposal.means;
    std::fill_n(log_weight, kBatch, 0.0);
    const auto& map = it.proposal.clock_map;
    const auto& density = law_->density;
    if (map && density) {
      const double* normals = levels_.row(law_->assets);
      map->draw(*density, law_->clock.least, kBatch, normals, time_.data(), log_weight);
      for (std::size_t p = 0; p < kBatch; ++p) {
        const double position = ClockMap::position(normals[p]);
        const int knot = static_cast<int>(position);
        const double* low = means.row(knot);
        for (std::size_t i = 0; i < means.cols(); ++i)
          means_.row(i)[p] = low[i] + (position - knot) * (low[i + means.cols()] - low[i]);
      }
    } else {
      std::fill_n(time_.data(), kBatch, law_->clock.maturity);
      for (std::size_t i = 0; i < means.cols(); ++i)
        std::fill_n(means_.row(i), kBatch, means(0, i));
    }
    const double* mean = means_.row(it.piece.decider);
    const double log_unit = it.piece.log_unit(0.0);
    const double growth = it.piece.log_unit(1.0) - log_unit;
    for (std::size_t p = 0; p < kBatch; ++p) {
      root_[p] = std::sqrt(time_[p]);
      log_weight[p] += log_unit + growth * time_[p];
    }
    Interval of_z;
    for (std::size_t p = 0; p < kBatch; ++p) {
      if (p == 0 || density) of_z = it.piece.interval(time_[p]);
      intervals_.set(p, {of_z.low - mean[p], of_z.high - mean[p], of_z.width});
    }
  }

  /// From intervals_, which are measured from the means.
  void draw_normal(std::size_t column, const double* mean, double* log_weight) {
    double* z = normals_.row(column);
    kernels().truncated_quantiles(kBatch, intervals_.arrays(), levels_.row(column), z,
                                  scratch_.data());
#pragma omp simd
    for (std::size_t p = 0; p < kBatch; ++p) {
      log_weight[p] += scratch_[p] - mean[p] * (0.5 * mean[p] + z[p]);
      z[p] += mean[p];
    }
  }

  void draw_decider(const OrderedPiece& it, double* log_weight) {
    const RainbowPiece& piece = it.piece;
    draw_normal(0, means_.row(piece.decider), log_weight);
    const double* z = normals_.row(0);
    for (std::size_t p = 0; p < kBatch; ++p)
      x_[p] = piece.mean(time_[p]) + piece.sigma * root_[p] * z[p];
    piece.log_payoffs(kBatch, 0.0, x_.data(), scratch_.data());
    kernels().add_scaled(kBatch, 1.0, scratch_.data(), log_weight);
    // Rivals that its interval has not settled, and that have no noise left, accept or reject.
    const auto test = [&](const RainbowPiece::Rival& rival) {
      RainbowPiece::break_even(rival, kBatch, x_.data(), scratch_.data());
      for (std::size_t p = 0; p < kBatch; ++p) {
        const double lead = rival.lead + rival.pace * time_[p] + rival.slope * root_[p] * z[p];
        if (piece.side * (lead - scratch_[p]) < 0.0) log_weight[p] = -kInfinity;
      }
    };
    for (const RainbowPiece::Rival& twin : piece.twins) {
      if (twin.floor_gap != 0.0) test(twin);
    }
    for (std::size_t r = 1; r < it.box.first_row[1]; ++r)
      test(piece.rivals[it.box.coordinates[r] - 1]);
  }

  /// Writes the bound that a row puts on its column's normal.
  void write_bound(const OrderedPiece& it, std::size_t column, std::size_t row, double* bound) {
    const std::size_t j = it.box.coordinates[row] - 1;
    const RainbowPiece::Rival rival = it.piece.rivals[j];
    const double scale = it.piece.side / (it.tangents.deviations[j] * it.box.scales[row]);
    const double tangent = it.tangents.slopes[j] * it.piece.sigma;
    const double* z = normals_.row(0);
    RainbowPiece::break_even(rival, kBatch, x_.data(), bound);
#pragma omp simd
    for (std::size_t p = 0; p < kBatch; ++p)
      bound[p] =
          scale * ((bound[p] - rival.lead - rival.pace * time_[p]) / root_[p] - tangent * z[p]);
    kernels().add_product(1, kBatch, column, -1.0, {it.box.slopes.data() + row, 0, it.box.rows()},
                          z, normals_.stride(), bound, kBatch);
  }

  void draw_rival(const OrderedPiece& it, std::size_t column, double* log_weight) {
    const OrderedBox& box = it.box;
    const bool is_last = column + 1 == box.rank();
    double* mean = means_.row(it.piece.rivals[box.coordinates[box.first_row[column]] - 1].asset);
    if (is_last) std::fill_n(mean, kBatch, 0.0);
    double low[kBatch];
    double high[kBatch];
    std::fill_n(low, kBatch, -kInfinity);
    std::fill_n(high, kBatch, kInfinity);
    for (std::size_t r = box.first_row[column]; r < box.first_row[column + 1]; ++r) {
      write_bound(it, column, r, scratch_.data());
      if (box.scales[r] > 0.0) {
        for (std::size_t p = 0; p < kBatch; ++p) low[p] = std::max(low[p], scratch_[p]);
      } else {
        for (std::size_t p = 0; p < kBatch; ++p) high[p] = std::min(high[p], scratch_[p]);
      }
    }
#pragma omp simd
    for (std::size_t p = 0; p < kBatch; ++p)
      intervals_.set(p, {low[p] - mean[p], high[p] - mean[p], high[p] - low[p]});
    if (!is_last) return draw_normal(column, mean, log_weight);
    kernels().normal_log_masses(kBatch, intervals_.arrays(), scratch_.data());
    kernels().add_scaled(kBatch, 1.0, scratch_.data(), log_weight);
  }

  std::shared_ptr<const RainbowLaw> law_;
  Panel levels_;  // by column, and then the clock's normal
  Panel means_;   // by asset
  Panel normals_;
  Panel log_weights_;  // by piece
  Vector no_shifts_;
  Intervals intervals_{kBatch};
  Buffer time_{kBatch};
  Buffer root_{kBatch};
  Buffer x_{kBatch};
  Buffer scratch_{kBatch};
};

Plan plan_pieces(const Valuation& valuation, const Aim& aim) {
  const MaturityClock clock(valuation.on);
  const std::size_t d = valuation.on.assets();
  if (d > (clock.law ? kMostPieceAssetsOnClock : kMostPieceAssets)) return {};
  if (aim.for_greeks && d > kMostPieceAssetsForGreeks) return {};
  const auto proposals = std::make_shared<PieceProposals>();
  for (std::size_t i = 0; i < d; ++i) {
    const RainbowPiece piece(valuation, i);
    if (!piece.allowed.empty()) proposals->emplace_back(piece, clock);
  }
  // In path steps: a rival's interval and its product with the normals before it, and a clock.
  const double cost = d * (d * (3.0 + d / 150.0) + (clock.law ? 12.0 : 3.0));
  Plan plan{
      aim.strikes, [proposals, cost, strike = valuation.strike](const Trade& trade) {
        const auto law = std::make_shared<const RainbowLaw>(Valuation(trade, strike), proposals);
        Sampler sampler = weighted_sampler("conditional", cost, [law] { return PieceDrawer(law); });
        sampler.log_factor = trade.log_discount;
        return sampler;
      }};
  plan.is_continuous = true;
  return plan;
}

}  // namespace

extern constexpr Route kRainbow{"conditional", Method::automatic, is_rainbow_on_clock, nullptr,
                                plan_pieces};

}  // namespace fartail::detail
