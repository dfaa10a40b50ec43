#include "portfolio/conditional_means.hpp"

#include "engine/estimates.hpp"
#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "portfolio/infinite_mean.hpp"
#include "portfolio/one_way_audit.hpp"

namespace fartail::detail {
namespace {

// The share of rtol that a run aims at leaves the rest to the division that follows it.
constexpr double kRatioShare = 0.98;
// About the least share of its samples that the Esscher tilt puts where they count.
constexpr double kTiltedHitRate = 0.05;
// Where errors count in money, the condition's own chance is held to this multiple of rtol only.
constexpr double kConditionMultiple = 20.0;
// A sample is 1 plus a gain times its error, which would be lost in rounding below this log gain.
constexpr double kLeastLogGain = -12.0;

/// The log terms of the integrands, a row each, and last those of the condition itself.
void log_conditional_terms(TailDraws& draws, const Integrands& integrands, Panel& terms) {
  for (std::size_t j = 0; j < integrands.positions.size(); ++j) {
    const std::size_t r = integrands.positions[j];
    draws.log_terms(draws.intercepts.row(r), draws.slopes.row(r), terms.row(j));
  }
  if (const Vector& u = integrands.powers; !u.empty()) {
    double intercept[kBatch] = {};
    double slope[kBatch] = {};
    for (std::size_t r = 0; r < u.size(); ++r) {
      kernels().add_scaled(kBatch, u[r], draws.intercepts.row(r), intercept);
      kernels().add_scaled(kBatch, u[r], draws.slopes.row(r), slope);
    }
    draws.log_terms(intercept, slope, terms.row(0));
  }
  draws.log_terms(nullptr, nullptr, terms.row(integrands.size()));
}

/// The log of what a mean's relative error is multiplied by, before it is held to rtol.
double log_gain(const Job& job, double log_unit, double log_ratio) {
  return job.tuning.empty() ? 0.0 : std::max(log_ratio + log_unit - job.tuning[0], kLeastLogGain);
}

/// One thread's source of those terms.
class TermDrawer {
 public:
  TermDrawer(const Holdings& holdings, double coordinate, const TailSource& source,
             Integrands integrands)
      : terms(integrands.size() + 1, kBatch),
        integrands_(std::move(integrands)),
        drawer_(source.make_drawer()),
        draws_(holdings, coordinate),
        // A position's loss is nearly linear in the normals, so antithetic pairs cancel most of it.
        is_paired_(integrands_.weighs_losses && source.sampler.quasi_random) {}

  /// The halves of a sample: its own terms, and those of its mirror image if it has one.
  std::size_t halves() const { return is_paired_ ? 2 : 1; }
  void draw(const Block& block, std::size_t half) {
    drawer_(block, half == 1, draws_);
    log_conditional_terms(draws_, integrands_, terms);
  }

  Panel terms;

 private:
  Integrands integrands_;
  TailSource::Drawer drawer_;
  TailDraws draws_;
  bool is_paired_;
};

/// Calls visit(terms) for each block of a pilot run.
template <class Visit>
void for_pilot_terms(TermDrawer drawer, const Visit& visit) {
  for (std::size_t block = 0; block < kPilotBlocks; ++block) {
    check_cancelled();
    drawer.draw(pilot_block(block / drawer.halves()), block % drawer.halves());
    visit(drawer.terms);
  }
}

Vector pilot_ratios(const Holdings& holdings, double coordinate, const TailSource& source,
                    const Integrands& integrands) {
  Vector logs(integrands.size() + 1, -kInfinity);
  for_pilot_terms({holdings, coordinate, source, integrands}, [&](const Panel& terms) {
    Buffer scaled(kBatch);
    for (std::size_t j = 0; j < logs.size(); ++j) {
      const double peak = kernels().largest(kBatch, terms.row(j));
      if (peak == -kInfinity) continue;
      kernels().exp(kBatch, terms.row(j), -peak, scaled.data());
      logs[j] = log_add(logs[j],
                        peak + std::log(kBatch * kernels().summarise(kBatch, scaled.data()).mean));
    }
  });
  if (logs.back() == -kInfinity) reject("x lies where the portfolio has no mass to condition on");
  for (std::size_t j = 0; j < integrands.size(); ++j) logs[j] -= logs.back();
  logs.back() -= std::log(kPilotBlocks * kBatch);
  return logs;
}

/// What a sampler that aims at the condition alone, and meets it at `hit_rate`, would seldom draw.
/// `source` aims at the integrands too, and `logs` are its pilot's ratios.
std::vector<RarePart> unaimed_parts(const Holdings& holdings, double coordinate,
                                    const TailSource& source, const Integrands& integrands,
                                    const Vector& logs, double hit_rate) {
  const std::size_t means = integrands.size();
  std::vector<RarePart> parts(means, {0.0, 0.0});
  Vector log_rarities(means, 0.0);
  for_pilot_terms({holdings, coordinate, source, integrands}, [&](const Panel& terms) {
    for (std::size_t j = 0; j < means; ++j) {
      for (std::size_t i = 0; i < kBatch; ++i) {
        const double log_ratio = terms.row(j)[i] - terms.row(means)[i] - logs[j];
        if (!(log_ratio > kRareLogRatio)) continue;
        const double share =
            std::exp(terms.row(j)[i] - logs[j] - logs.back()) / (kPilotBlocks * kBatch);
        parts[j].share += share;
        log_rarities[j] += share * log_ratio;
      }
    }
  });
  for (std::size_t j = 0; j < means; ++j) {
    if (parts[j].share > 0.0)
      parts[j].chance = hit_rate * parts[j].share * std::exp(-log_rarities[j] / parts[j].share);
  }
  return parts;
}

}  // namespace

ConditionalMeans::ConditionalMeans(const Holdings& holdings, Method method, Side side,
                                   const Threshold& x, const Vector& powers)
    : ConditionalMeans(holdings, method, side, powers.empty() ? holdings.size() : 1) {
  if (!powers.empty() && !has_infinite_mean(holdings, {{}, powers}, 0, x, side))
    integrands_.powers = powers;
  for (std::size_t i = 0; i < holdings.size() && powers.empty(); ++i) {
    if (!has_infinite_mean(holdings, {{i}, {}}, 0, x, side)) integrands_.positions.push_back(i);
  }
}

ConditionalMeans ConditionalMeans::of_holdings(const Holdings& holdings, Method method, Side side,
                                               const Threshold& x) {
  ConditionalMeans means(holdings, method, side, holdings.size());
  means.integrands_.weighs_losses = true;
  for (std::size_t i = 0; i < holdings.size(); ++i) {
    const std::size_t asset = holdings.assets[i];
    if (holdings.amounts[asset] == 0.0 || holdings.sure_gains[asset]) continue;
    // A finite shortfall bounds those that are held, but not twins that cancel.
    if (i >= holdings.held && has_infinite_mean(holdings, {{i}, {}}, 0, x, side))
      throw AssumptionError(text("the contribution of asset ", asset, " is infinite"));
    means.integrands_.positions.push_back(i);
  }
  return means;
}

std::pair<std::size_t, double> ConditionalMeans::result_of(std::size_t integrand,
                                                           double log_unit) const {
  if (integrands_.powers.empty()) {
    const std::size_t i = integrands_.positions[integrand];
    return {holdings_.assets[i], log_unit - holdings_.log_weights[i]};
  }
  double log_factor = 0.0;
  for (std::size_t i = 0; i < holdings_.size(); ++i) {
    if (integrands_.powers[i] == 0.0) continue;
    const double log_amount = std::log(std::abs(holdings_.amounts[holdings_.assets[i]]));
    log_factor += integrands_.powers[i] * (log_unit + (log_amount - holdings_.log_weights[i]));
  }
  return {0, log_factor};
}

Vector ConditionalMeans::rough_logs(double coordinate) const {
  const Vector ratios = pilot_ratios(holdings_, coordinate,
                                     TailSource::rough(holdings_, coordinate, side_), integrands_);
  Vector logs(results_, 0.0);
  for (std::size_t j = 0; j < integrands_.size(); ++j) {
    const auto [result, log_factor] = result_of(j, holdings_.threshold(coordinate).log_unit);
    logs[result] = ratios[j] + log_factor;
  }
  return logs;
}

std::vector<Estimate> ConditionalMeans::at(Engine& engine, double coordinate, double rtol_share,
                                           Vector log_money) const {
  std::vector<Estimate> means(
      results_,
      estimate_from_logs("exact", integrands_.weighs_losses ? 0.0 : kInfinity, -kInfinity));
  if (integrands_.size() == 0) return means;
  const Job job{kItem, 0, 0, coordinate, 0.0, std::move(log_money)};
  Vector log_ratios;
  const std::vector<Estimate> found =
      engine.run(ratio_sampler(job, log_ratios), job, rtol_share * kRatioShare);
  const Estimate& condition = found.back();
  const double log_unit = holdings_.threshold(coordinate).log_unit;
  for (std::size_t j = 0; j < integrands_.size(); ++j) {
    // The run gave 1 + gain (N / guess - D) in units of the guessed D; this is N / D itself.
    const double inverse = std::exp(-condition.log_value - log_gain(job, log_unit, log_ratios[j]));
    const auto [result, log_factor] = result_of(j, log_unit);
    const Bounded ratio = std::isinf(inverse) ? Bounded{0.0, 0.0, kInfinity}
                                              : Bounded{log_ratios[j] + log_factor,
                                                        1.0 + (found[j].value - 1.0) * inverse,
                                                        found[j].std_error * inverse};
    means[result] = restated(found[j], ratio);
    if (!condition.converged) doubt(means[result], condition.warning);
  }
  return means;
}

Sampler ConditionalMeans::sampler(const Job& job) const {
  Vector logs;
  return ratio_sampler(job, logs);
}

// The error of a ratio of means N / D is that of the mean of N - ratio D, so that is what is
// tallied.
Sampler ConditionalMeans::ratio_sampler(const Job& job, Vector& logs) const {
  const double coordinate = job.log_threshold;
  TailSource source(holdings_, coordinate, Method::automatic, side_, integrands_);
  logs = pilot_ratios(holdings_, coordinate, source, integrands_);
  if (method_ != Method::automatic) {
    const double hit_rate =
        std::max(std::exp(logs.back()), method_ == Method::esscher ? kTiltedHitRate : 0.0);
    std::vector<RarePart> parts =
        unaimed_parts(holdings_, coordinate, source, integrands_, logs, hit_rate);
    for (const RarePart& part : source.sampler.rare_parts)
      parts.push_back({part.share, hit_rate * part.chance});
    source = TailSource(holdings_, coordinate, method_, side_);
    source.sampler.rare_parts = std::move(parts);
  }
  Sampler sampler = source.sampler;
  const std::size_t means = integrands_.size();
  sampler.outputs = means + 1;
  if (integrands_.weighs_losses) {
    sampler.rtol_multiples.assign(means, 1.0);
    sampler.rtol_multiples.push_back(kConditionMultiple);
    sampler.cost *= sampler.quasi_random ? 2.0 : 1.0;
  }
  Vector gains;
  for (std::size_t j = 0; j < means; ++j)
    gains.push_back(std::exp(log_gain(job, holdings_.threshold(coordinate).log_unit, logs[j])));
  sampler.make_worker = [&holdings = holdings_, coordinate, integrands = integrands_, logs, gains,
                         source] {
    return [logs, gains, own_stream = integrands.weighs_losses,
            drawer = TermDrawer(holdings, coordinate, source, integrands),
            samples = Panel(logs.size(), kBatch), zeros = Buffer(kBatch),
            tallier = Tallier(kBatch)](Block block, Tally* out) mutable {
      // So that its errors are independent of the quantile's.
      if (own_stream) block.seed = derived_seed(block.seed, kItem);
      const std::size_t last = gains.size();
      const double share = 1.0 / static_cast<double>(drawer.halves());
      for (std::size_t j = 0; j <= last; ++j)
        std::fill_n(samples.row(j), kBatch, j < last ? 1.0 : 0.0);
      for (std::size_t half = 0; half < drawer.halves(); ++half) {
        drawer.draw(block, half);
        double* condition = drawer.terms.row(last);
        kernels().exp(kBatch, condition, -logs.back(), condition);
        kernels().add_scaled(kBatch, share, condition, samples.row(last));
        for (std::size_t j = 0; j < last; ++j) {
          double* term = drawer.terms.row(j);
          kernels().exp(kBatch, term, -logs[j] - logs.back(), term);
          kernels().add_scaled(kBatch, -1.0, condition, term);
          kernels().add_scaled(kBatch, share * gains[j], term, samples.row(j));
        }
      }
      for (std::size_t j = 0; j <= last; ++j)
        out[j] = tallier.tally(block.samples, samples.row(j), zeros.data());
    };
  };
  return sampler;
}

}  // namespace fartail::detail
