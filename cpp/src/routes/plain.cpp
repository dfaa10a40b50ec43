// Crude Monte Carlo, with one output for each strike on shared paths.
#include "routes/path_sampler.hpp"

namespace fartail::detail {
namespace {

// More strikes on one set of paths would save no more time.
constexpr std::size_t kStrikesPerPlainJob = 1024;
// A sample variance is trusted from this many samples for each unit of relative variance.
constexpr double kSamplesPerVariance = 30.0;

Sampler plain_sampler(const Trade& trade, const Strikes& strikes,
                      const std::vector<Neighbour>& neighbours) {
  const Underlying& on = trade.underlying;
  Sampler sampler = path_sampler(trade, strikes, nullptr, neighbours);
  if (!trade.claim->is_unbounded) return sampler;
  // The paths that carry the variance of such a claim are too rare to show in the sample.
  for (const std::size_t asset : on.held) {
    const double log_moment =
        on.law->process->marginal(asset, on.law->grid.times.back(), 2.0).value;
    sampler.least_trusted =
        std::max(sampler.least_trusted, kSamplesPerVariance * std::expm1(log_moment));
  }
  sampler.caveat =
      "the payoff's variance is infinite, or too large for this many samples, so the error bar "
      "of crude Monte Carlo cannot be trusted; use method 'auto'";
  return sampler;
}

Plan plan_plain(const Valuation& valuation, const Aim& aim) {
  return plan_on_paths(valuation, aim.strikes,
                       [strikes = aim.strikes](const Trade& trade, const auto& neighbours) {
                         return plain_sampler(trade, strikes, neighbours);
                       });
}

}  // namespace

extern constexpr Route kPlain{"plain",    Method::plain, is_paid_by_path,    nullptr,
                              plan_plain, nullptr,       kStrikesPerPlainJob};

}  // namespace fartail::detail
