#include "routes/path_sampler.hpp"

#include "payoffs/event_tilts.hpp"

namespace fartail::detail {
namespace {

using Trades = std::vector<const Trade*>;

// Tilts within the first distance, half a deviation for normal laws, serve each other's strikes.
// Beyond the second, three deviations, their paths are of no use to each other.
constexpr double kCoveredDistance = 1.0 / 32;
constexpr double kOverlapDistance = 9.0 / 8;
// A larger tilt aims at a strike out of reach, and its weights are all rounding.
constexpr double kLargestSharedTilt = 1e6;
// Each adds its densities to every path.
constexpr std::size_t kMostSharedTilts = 6;

/// Bhattacharyya's distance between two tilted laws; infinite unless the steps are independent.
double distance(const Law& law, const Matrix& first, const Matrix& second) {
  if (law.steps() == nullptr) return kInfinity;
  double total = 0.0;
  for (std::size_t k = 0; k < first.rows(); ++k) {
    const Vector a(first.row(k), first.row(k + 1));
    const Vector b(second.row(k), second.row(k + 1));
    if (!(dot(a, a) + dot(b, b) < square(kLargestSharedTilt))) return kInfinity;
    Vector middle(a.size());
    for (std::size_t i = 0; i < a.size(); ++i) middle[i] = 0.5 * (a[i] + b[i]);
    const Process& process = *law.process;
    total += law.grid.lengths[k] *
             (0.5 * (process.cumulant(a) + process.cumulant(b)) - process.cumulant(middle));
  }
  return total;
}

}  // namespace

Sampler path_sampler(const Trade& trade, const Strikes& strikes, const TiltMixture* tilts,
                     const std::vector<Neighbour>& neighbours) {
  // In path steps: a payoff and its tally, and a further look at a value of a path.
  constexpr double kStrikeCost = 0.5;
  constexpr double kLookCost = 0.2;
  const Underlying& on = trade.underlying;
  const bool weighted = tilts != nullptr;
  const auto law = std::make_shared<TiltedLaw>(
      weighted ? on.law->draw(*tilts)
               : on.law->draw(TiltMixture::untilted(on.steps(), on.assets())));
  const bool moves_paths = !neighbours.empty() && on.law->given_clock() != nullptr;
  if (moves_paths) law->clock_rows = on.steps();
  Trades trades{&trade};
  for (const Neighbour& neighbour : neighbours) trades.push_back(neighbour.trade);
  Sampler sampler;
  sampler.method = weighted ? "esscher" : "plain";
  sampler.baseline = weighted ? Baseline::plain_squares : Baseline::itself;
  if (weighted) sampler.rare_parts = tilts->rare_parts;
  sampler.outputs = trades.size() * strikes.size();
  const std::size_t looks = trade.claim->sees_basket_alone ? on.steps() : law->rows;
  sampler.cost = law->cost + kStrikeCost * sampler.outputs + kLookCost * looks * neighbours.size();
  sampler.log_factor = trade.log_discount;
  const std::size_t size = sampler.block_size = law->block_size;
  sampler.make_worker = [=, &claim = *trade.claim] {
    std::optional<NeighbourPaths> moved;
    if (moves_paths) moved.emplace(*trades.front(), neighbours, law->batch_size);
    return [=, &claim, drawer = PathDrawer(*law), tallier = Tallier(size),
            observed = std::vector(trades.size(), Panel(claim.observed_rows, size)),
            log_likelihood = Buffer(size), amount = Buffer(size),
            log_size = Buffer(size)](const Block& block, Tally* tallies) mutable {
      drawer.draw(block, [&](const PathBatch& batch) {
        for (std::size_t t = 0; t < (moved ? 1 : trades.size()); ++t)
          claim.observe(trades[t]->underlying, batch, observed[t]);
        if (moved) moved->observe(batch, observed.data() + 1);
        if (weighted) drawer.log_likelihood(batch, log_likelihood.data() + batch.offset);
      });
      const std::size_t n = block.samples;
      for (std::size_t t = 0; t < trades.size(); ++t) {
        for (const std::size_t strike : strikes) {
          claim.pay(trades[t]->underlying, strike, n, observed[t], amount.data(), log_size.data());
          *tallies++ = weighted ? tallier.tally_weighted(n, amount.data(), log_size.data(),
                                                         log_likelihood.data())
                                : tallier.tally(n, amount.data(), log_size.data());
        }
      }
    };
  };
  return sampler;
}

Plan plan_on_paths(const Valuation& valuation, const Strikes& strikes, const OnPaths& on_paths) {
  Plan plan{strikes, [on_paths](const Trade& trade) { return on_paths(trade, {}); }, on_paths};
  plan.moves_sigmas = valuation.on.law->given_clock() != nullptr;
  return plan;
}

TiltMixture shared_tilts(const Trade& trade, Strikes& strikes) {
  const Law& law = *trade.underlying.law;
  TiltMixture mixture = law.affordable(tilts_for(trade, strikes.front()));
  std::vector<Matrix> covered{mixture.leading_tilt()};
  for (std::size_t k = 1; k < strikes.size(); ++k) {
    const TiltMixture next = law.affordable(tilts_for(trade, strikes[k]));
    Matrix leading = next.leading_tilt();
    double nearest = kInfinity;
    for (const Matrix& tilt : covered) nearest = std::min(nearest, distance(law, tilt, leading));
    if (nearest < kCoveredDistance) continue;
    if (covered.size() == kMostSharedTilts || !(nearest < kOverlapDistance)) {
      strikes.resize(k);
      break;
    }
    covered.push_back(std::move(leading));
    mixture.blend(next, 1.0 / covered.size());
  }
  for (RarePart& part : mixture.rare_parts) part.chance /= covered.size();
  return mixture;
}

std::vector<Moments> pilot_moments(const Trade& trade, const Strikes& strikes,
                                   const TiltMixture& tilts) {
  constexpr std::size_t kPaths = 256;
  const Sampler sampler = path_sampler(trade, strikes, &tilts);
  const BlockWorker worker = sampler.make_worker();
  std::vector<Tally> totals(strikes.size());
  std::vector<Tally> tallies(strikes.size());
  for (std::uint64_t block = 0; totals[0].count < kPaths; ++block) {
    worker({0, block, std::min(sampler.block_size, kPaths)}, tallies.data());
    for (std::size_t k = 0; k < totals.size(); ++k) totals[k].merge(tallies[k]);
  }
  std::vector<Moments> moments;
  moments.reserve(totals.size());
  for (const Tally& total : totals) {
    moments.push_back({total.log_scale + std::log(total.mean) + sampler.log_factor,
                       total.log_plain_squares - std::log(total.count) + 2.0 * sampler.log_factor});
  }
  return moments;
}

}  // namespace fartail::detail
