#include "engine/weighted.hpp"

#include "engine/estimates.hpp"
#include "engine/verdict.hpp"
#include "fartail/cancel.hpp"

namespace fartail::detail {

Sampler weighted_sampler(std::string method, double cost, std::function<Weigher()> make_weigher,
                         std::size_t block_size) {
  Sampler sampler;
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

std::vector<Estimate> ProbabilityProblem::solve(Engine& engine) const {
  Estimate found = engine.run(prepared_.from(prepare_)).front();
  if (found.log_value > 0.0) {  // weights near 1 may average to just above it
    found.log_value = 0.0;
    found.value = 1.0;
  }
  found.variance_ratio = found.method == "plain" ? 1.0 : variance_ratio(found, found.log_value);
  return {found};
}

}  // namespace fartail::detail
