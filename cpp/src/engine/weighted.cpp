#include "engine/weighted.hpp"

#include "engine/estimates.hpp"
#include "engine/verdict.hpp"
#include "fartail/cancel.hpp"

namespace fartail::detail {

Sampler weighted_sampler(std::string method, double cost, std::function<Weigher()> make_weigher,
                         std::size_t block_size) {
  Sampler sampler;
  sampler.baseline = method == "plain" ? Baseline::itself : Baseline::none;
  sampler.method = std::move(method);
  sampler.cost = cost;
  sampler.quasi_random = block_size == 0;
  const std::size_t size = sampler.block_size = block_size == 0 ? kBatch : block_size;
  sampler.make_worker = [make = std::move(make_weigher), size] {
    return [weigher = make(), logs = Buffer(size), tallier = Tallier(size)](const Block& block,
                                                                            Tally* tally) mutable {
      weigher(block, logs.data());
      *tally = tallier.tally(block.samples, nullptr, logs.data());
    };
  };
  return sampler;
}

Sampler hit_sampler(double cost, std::function<Weigher()> make_weigher, std::size_t block_size) {
  Sampler sampler = weighted_sampler("plain", cost, std::move(make_weigher), block_size);
  sampler.baseline = Baseline::itself;
  return sampler;
}

Estimate pilot_estimate(const Sampler& sampler, std::size_t blocks_a_scrambling) {
  const BlockWorker worker = sampler.make_worker();
  std::vector<Tally> totals(kScramblings);
  for (std::size_t index = 0; index < blocks_a_scrambling * kScramblings; ++index) {
    check_cancelled();
    Tally tally;
    worker({kPilotSeed, index, sampler.block_size}, &tally);
    totals[index % kScramblings].merge(tally);
  }
  return judge(sampler, totals.data(), totals.size());
}

void ProbabilityProblem::solve(Engine& engine, std::size_t /*part*/, Estimate* out) const {
  const Sampler& prepared = prepared_.from(prepare_);
  *out = as_probability(engine.run(prepared).front(), prepared.baseline == Baseline::itself);
}

}  // namespace fartail::detail
