#include "engine/verdict.hpp"

#include "engine/estimates.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// Below this many effective samples the mean is too skewed for a normal interval.
constexpr double kLeastEffectiveSamples = 10.0;
// With one sample above the first share of the sum of squares, few samples make up the spread. With
// one above the second, the spread is that sample's.
constexpr double kNotableShare = 0.05;
constexpr double kDominantShare = 0.5;

// The largest of n weights with a Pareto tail of shape k has about n^(2k - 1) of the sum of
// squares. In a first round this share means a shape of 0.35 or more, well on the way to the 0.5 at
// which the variance is infinite (Vehtari and others 2024).
constexpr double kHeavyTailShare = 0.1;
// Quasi-random points can integrate the bulk so well that the error is that of the tail beyond the
// farthest sample, which all scramblings may miss. That tail is taken to lie this many times as far
// out. Above the second share of the mean, the bulk's own error is the larger.
constexpr double kBeyondExtreme = 4.0;
constexpr double kLargestExtreme = 0.2;
// The same multiple under control variates: the least at which skewed remainders were covered.
constexpr double kBeyondControlled = 2.0;
// A rare part counts in full until about this many samples are due in it. Its own standard error
// would then be a third of it, and from there on the spread shows that.
constexpr double kHitsToSee = 8.0;
// An estimate may lie this many standard errors below a lower bound by chance.
constexpr double kBoundErrors = 4.0;

double farthest_from_mean(const Tally& tally) {
  return std::max(tally.highest - tally.mean, tally.mean - tally.lowest);
}

/// The standard error of the pooled mean, on the pooled scale.
double standard_error(const Tally& pooled, const Tally* tallies, std::size_t count) {
  if (count == 1) return std::sqrt(pooled.squares / (pooled.count - 1.0) / pooled.count);
  double squares = 0.0;
  for (std::size_t r = 0; r < count; ++r) {
    squares +=
        square(tallies[r].mean * std::exp(tallies[r].log_scale - pooled.log_scale) - pooled.mean);
  }
  return std::sqrt(squares / (count - 1.0) / count);
}

/// Why the spread of these samples says little about their mean; empty if it can be trusted.
std::string concentration(const Tally& tally, double unseen_distance) {
  const double sum_of_squares = tally.squares + tally.count * square(tally.mean);
  const double largest = std::max(tally.highest, -tally.lowest);
  // Kish's (1965) count. With mixed signs the mean may be near 0, and the largest sample tells
  // more: the factor 3 makes the count right for uniform samples.
  const double effective = tally.lowest * tally.highest < 0.0
                               ? 3.0 * sum_of_squares / square(largest)
                               : square(tally.count * tally.mean) / sum_of_squares;
  if (effective < kLeastEffectiveSamples) {
    return text("about ", std::ceil(effective), " of the ", tally.count,
                " samples carry the whole estimate, so its error bar cannot be trusted");
  }
  const double outlier = farthest_from_mean(tally);
  if (outlier > unseen_distance * std::abs(tally.mean) &&
      square(outlier) > kDominantShare * tally.squares) {
    return "one sample carries most of the variance, so the error bar cannot be trusted";
  }
  return "";
}

double undrawn_share(const Sampler& sampler, double samples) {
  double share = 0.0;
  for (const RarePart& part : sampler.rare_parts)
    share = std::max(share, part.share * std::exp(-samples * part.chance / kHitsToSee));
  return share;
}

/// The least error that allows for what the samples may not have seen, on the pooled scale.
double unseen_error(const Sampler& sampler, const Tally& pooled) {
  const double size = std::abs(pooled.mean);
  const double outlier = farthest_from_mean(pooled);
  double error = 0.0;
  // Where few samples or none make up the spread, an exception with a chance of 1 / n is to be
  // feared.
  if (square(outlier) >= kNotableShare * pooled.squares)
    error = std::max(sampler.unseen_distance * size, outlier) / pooled.count;
  return std::max(error, undrawn_share(sampler, pooled.count) * size);
}

/// The spread's own error, with that of the tail beyond the farthest sample. Control variates take
/// away the bulk as quasi-random points do, and may hide an exception however even the spread is.
double spread_error(const Sampler& sampler, const Tally& pooled, const Tally* tallies,
                    std::size_t count) {
  const double outlier = farthest_from_mean(pooled);
  const double size = std::abs(pooled.mean);
  double beyond = 0.0;
  if (sampler.is_controlled) {
    beyond = std::max(kBeyondControlled * outlier, sampler.unseen_distance * size);
  } else if (sampler.quasi_random) {
    beyond = std::min(kBeyondExtreme * outlier, kLargestExtreme * size);
  }
  return std::hypot(standard_error(pooled, tallies, count), beyond / pooled.count);
}

Tally pooled_from(const Tally* tallies, std::size_t count) {
  Tally pooled;
  for (std::size_t r = 0; r < count; ++r) pooled.merge(tallies[r]);
  return pooled;
}

}  // namespace

double unseen_share(const Sampler& sampler, std::uint64_t samples) {
  const auto count = static_cast<double>(samples);
  return std::max(sampler.unseen_distance / count, undrawn_share(sampler, count));
}

bool has_heavy_tail(const Sampler& sampler, const Tally* tallies, std::size_t count) {
  const Tally pooled = pooled_from(tallies, count);
  const double outlier = farthest_from_mean(pooled);
  return outlier > sampler.unseen_distance * std::abs(pooled.mean) &&
         square(outlier) > kHeavyTailShare * pooled.squares;
}

Estimate judge(const Sampler& sampler, const Tally* tallies, std::size_t count,
               std::size_t output) {
  const Tally pooled = pooled_from(tallies, count);
  const bool no_hit = pooled.lowest == 0.0 && pooled.highest == 0.0;
  const double log_unit = pooled.log_scale + sampler.log_factor;
  // Weights are known no better than their logs, which carry a few roundings.
  const double error =
      std::max({spread_error(sampler, pooled, tallies, count), unseen_error(sampler, pooled),
                4.0 * kEpsilon * std::abs(pooled.mean * log_unit)});
  double log_error = no_hit || pooled.count < 2.0 ? kInfinity : log_unit + std::log(error);
  if (output < sampler.log_biases.size())
    log_error = 0.5 * log_add(2.0 * log_error, 2.0 * sampler.log_biases[output]);

  Estimate estimate = estimate_from_logs(sampler.method, log_unit + std::log(std::abs(pooled.mean)),
                                         log_error, pooled.mean);
  estimate.n = static_cast<std::uint64_t>(pooled.count);
  if (count > 1) estimate.df = count - 1.0;
  if (no_hit) {
    doubt(estimate, text("none of the ", estimate.n, " samples hit the event"));
    return estimate;
  }
  if (sampler.baseline == Baseline::itself) estimate.variance_ratio = 1.0;
  if (sampler.baseline == Baseline::plain_squares) {
    estimate.variance_ratio = variance_ratio(
        estimate, pooled.log_plain_squares - std::log(pooled.count) + 2.0 * sampler.log_factor);
  }
  if (std::isnan(estimate.rel_error)) doubt(estimate, "the samples overflowed");
  if (output == 0 && estimate.log_value + std::log1p(kBoundErrors * estimate.rel_error) <
                         sampler.log_lower_bound) {
    doubt(estimate,
          "the estimate is below a bound that is known, so the samples have missed a way for the "
          "event to happen");
  }
  if (pooled.count < sampler.least_trusted) doubt(estimate, sampler.caveat);
  if (const std::string reason = concentration(pooled, sampler.unseen_distance); !reason.empty())
    doubt(estimate, reason);
  return estimate;
}

}  // namespace fartail::detail
