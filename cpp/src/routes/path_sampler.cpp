#include "routes/path_sampler.hpp"

#include "payoffs/event_tilts.hpp"

namespace fartail::detail {

Sampler path_sampler(const Trade& trade, const Strikes& strikes, const TiltMixture* tilts) {
  constexpr double kStrikeCost = 0.5;  // of a payoff and its tally, in path steps
  const Underlying& on = trade.underlying;
  const bool weighted = tilts != nullptr;
  const auto law = std::make_shared<const TiltedLaw>(
      weighted ? on.law->draw(*tilts)
               : on.law->draw(TiltMixture::untilted(on.steps(), on.assets())));
  Sampler sampler;
  sampler.method = weighted ? "esscher" : "plain";
  sampler.baseline = weighted ? Baseline::plain_squares : Baseline::itself;
  if (weighted) sampler.rare_parts = tilts->rare_parts;
  sampler.outputs = strikes.size();
  sampler.cost = law->cost + kStrikeCost * strikes.size();
  sampler.log_factor = trade.log_discount;
  const std::size_t size = sampler.block_size = law->block_size;
  sampler.make_worker = [=, &on, &claim = *trade.claim] {
    return [=, &on, &claim, drawer = PathDrawer(*law), tallier = Tallier(size),
            observed = Panel(Claim::kObserved, size), log_likelihood = Buffer(size),
            amount = Buffer(size),
            log_size = Buffer(size)](const Block& block, Tally* tallies) mutable {
      drawer.draw(block, [&](const PathBatch& batch) {
        claim.observe(on, batch, observed);
        if (weighted) drawer.log_likelihood(batch, log_likelihood.data() + batch.offset);
      });
      const std::size_t n = block.samples;
      for (const std::size_t strike : strikes) {
        claim.pay(on, strike, n, observed, amount.data(), log_size.data());
        *tallies++ = weighted ? tallier.tally_weighted(n, amount.data(), log_size.data(),
                                                       log_likelihood.data())
                              : tallier.tally(n, amount.data(), log_size.data());
      }
    };
  };
  return sampler;
}

double log_plain_second_moment(const Trade& trade, std::size_t strike) {
  constexpr double kPaths = 1024;
  const TiltMixture tilts = tilts_for(trade, strike);
  const Sampler sampler = path_sampler(trade, {strike}, &tilts);
  const BlockWorker worker = sampler.make_worker();
  Tally total;
  for (std::uint64_t block = 0; total.count < kPaths; ++block) {
    Tally tally;
    worker({0, block, sampler.block_size}, &tally);
    total.merge(tally);
  }
  return total.log_plain_squares - std::log(total.count) + 2.0 * sampler.log_factor;
}

}  // namespace fartail::detail
