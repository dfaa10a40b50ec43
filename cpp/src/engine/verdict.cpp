#include "engine/verdict.hpp"

#include <algorithm>
#include <cmath>

#include "engine/estimates.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// Below this many effective samples the mean is too skewed for a normal interval.
constexpr double kLeastEffectiveSamples = 10.0;
// A spread below this share of the mean is rounding.
constexpr double kRoundingSpread = 1e-12;

double variance_ratio(const Sampler& sampler, const Tally& tally, const Estimate& estimate) {
  if (sampler.baseline == Baseline::none) return kNaN;
  if (sampler.baseline == Baseline::itself) return 1.0;
  const double log_second_moment =
      sampler.baseline == Baseline::probability
          ? estimate.log_value
          : tally.log_plain_squares - std::log(tally.count) + 2.0 * sampler.log_factor;
  const double log_plain_relative_variance =
      log_subtract(log_second_moment - 2.0 * estimate.log_value, 0.0);
  return std::exp(log_plain_relative_variance - std::log(tally.count) -
                  2.0 * std::log(estimate.rel_error));
}

/// Why the spread of these samples says little about their mean; empty if it can be trusted.
std::string concentration(const Tally& tally) {
  const double sum_of_squares = tally.squares + tally.count * square(tally.mean);
  const double largest = std::max(tally.highest, -tally.lowest);
  // Kish's count. With mixed signs the mean may be near 0, and the largest sample tells more.
  const double effective = tally.lowest * tally.highest < 0.0
                               ? 3.0 * sum_of_squares / square(largest)
                               : square(tally.count * tally.mean) / sum_of_squares;
  if (effective < kLeastEffectiveSamples) {
    return text("about ", std::ceil(effective), " of the ", tally.count,
                " samples carry the whole estimate, so its error bar cannot be trusted");
  }
  const double outlier = std::max(tally.highest - tally.mean, tally.mean - tally.lowest);
  if (outlier > kRoundingSpread * largest && square(outlier) > 0.5 * tally.squares) {
    return "one sample carries most of the variance, so the error bar cannot be trusted";
  }
  return "";
}

}  // namespace

Estimate judge(const Sampler& sampler, const Tally& tally) {
  const bool no_hit = tally.lowest == 0.0 && tally.highest == 0.0;
  double error = std::sqrt(tally.squares / (tally.count - 1.0) / tally.count);
  // Equal samples do not rule out an exception with a chance of about 1 / n.
  if (tally.lowest == tally.highest) error = std::abs(tally.mean) / tally.count;
  const double log_unit = tally.log_scale + sampler.log_factor;
  // Weights are known no better than their logs.
  error = std::max(error, 4.0 * kEpsilon * std::abs(tally.mean * log_unit));
  const double log_error = no_hit || tally.count < 2.0 ? kInfinity : log_unit + std::log(error);

  Estimate estimate = estimate_from_logs(sampler.method, log_unit + std::log(std::abs(tally.mean)),
                                         log_error, tally.mean);
  estimate.n = static_cast<std::uint64_t>(tally.count);
  if (no_hit) {
    doubt(estimate, text("none of the ", estimate.n, " samples hit the event"));
    return estimate;
  }
  estimate.variance_ratio = variance_ratio(sampler, tally, estimate);
  if (std::isnan(estimate.rel_error)) doubt(estimate, "the samples overflowed");
  if (tally.count < sampler.least_trusted) doubt(estimate, sampler.caveat);
  if (const std::string reason = concentration(tally); !reason.empty()) doubt(estimate, reason);
  return estimate;
}

}  // namespace fartail::detail
