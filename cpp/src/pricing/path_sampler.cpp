#include "pricing/path_sampler.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace fartail::detail {
namespace {

class PathWorker {
 public:
  PathWorker(const PathLaw& law, const PathPayoff& payoff, std::vector<std::size_t> strikes,
             bool weighted)
      : payoff_(payoff),
        strikes_(std::move(strikes)),
        weighted_(weighted),
        drawer_(law),
        tallier_(law.block_size),
        level_(law.block_size),
        log_likelihood_(law.block_size),
        amount_(law.block_size),
        log_size_(law.block_size) {}

  void operator()(const Block& block, Tally* tallies) {
    drawer_.draw(block, [this](const PathBatch& batch) {
      payoff_.observe(batch, level_.data() + batch.offset);
      if (weighted_) drawer_.log_likelihood(batch, log_likelihood_.data() + batch.offset);
    });
    const std::size_t n = block.samples;
    for (const std::size_t strike : strikes_) {
      payoff_.pay(strike, n, level_.data(), amount_.data(), log_size_.data());
      *tallies++ = weighted_ ? tallier_.tally_weighted(n, amount_.data(), log_size_.data(),
                                                       log_likelihood_.data())
                             : tallier_.tally(n, amount_.data(), log_size_.data());
    }
  }

 private:
  const PathPayoff& payoff_;
  std::vector<std::size_t> strikes_;
  bool weighted_;
  PathDrawer drawer_;
  Tallier tallier_;
  Buffer level_;
  Buffer log_likelihood_;
  Buffer amount_;
  Buffer log_size_;
};

Sampler path_sampler(const Contract& contract, const Mixture& mixture,
                     std::vector<std::size_t> strikes, bool weighted) {
  const std::shared_ptr<const PathPayoff> payoff = path_payoff(contract);
  const auto law = std::make_shared<const PathLaw>(contract.process, contract.grid, mixture);
  Sampler sampler;
  sampler.method = weighted ? "esscher" : "plain";
  sampler.baseline = weighted ? Baseline::plain_squares : Baseline::itself;
  sampler.block_size = law->block_size;
  sampler.outputs = strikes.size();
  sampler.cost = law->cost + 0.5 * strikes.size();
  sampler.log_factor = contract.log_discount;
  sampler.make_worker = [law, payoff, strikes = std::move(strikes), weighted] {
    return BlockWorker(PathWorker(*law, *payoff, strikes, weighted));
  };
  return sampler;
}

/// The log of the largest E S^2 / (E S)^2 among the assets held.
double log_second_moment_ratio(const Contract& contract) {
  double largest = 0.0;
  for (std::size_t i = 0; i < contract.assets(); ++i) {
    if (contract.log_forwards(0, i) == -kInfinity) continue;
    largest =
        std::max(largest, contract.process.cumulant(contract.process.along_asset(i), 2).value);
  }
  return largest * contract.grid.times.back();
}

}  // namespace

Sampler plain_sampler(const Contract& contract, std::vector<std::size_t> strikes) {
  Sampler sampler = path_sampler(contract, Mixture::untilted(contract.steps(), contract.assets()),
                                 std::move(strikes), false);
  const Terms& terms = contract.terms;
  const bool is_capped = terms.style == Style::barrier && terms.knock == Knock::up_and_out;
  if (terms.kind == Kind::call && terms.style != Style::digital && !is_capped) {
    // The paths that carry the variance of such a call are too rare to show in the sample.
    sampler.least_trusted = 30.0 * std::expm1(log_second_moment_ratio(contract));
    sampler.caveat =
        "the payoff's variance is infinite, or too large for this many samples, so the error bar "
        "of crude Monte Carlo cannot be trusted; use method 'auto'";
  }
  return sampler;
}

Sampler esscher_sampler(const Contract& contract, const Mixture& tilts, std::size_t strike) {
  return path_sampler(contract, tilts, {strike}, true);
}

double log_plain_second_moment(const Contract& contract, std::size_t strike) {
  const Sampler sampler = esscher_sampler(contract, path_payoff(contract)->tilts(strike), strike);
  const BlockWorker worker = sampler.make_worker();
  Tally total;
  for (std::uint64_t block = 0; total.count < 1024.0; ++block) {
    Tally tally;
    worker({0, block, sampler.block_size}, &tally);
    total.merge(tally);
  }
  return total.log_plain_squares - std::log(total.count) + 2.0 * sampler.log_factor;
}

}  // namespace fartail::detail
