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

/// Calls visit(terms) for each block of a pilot run.
template <class Visit>
void for_pilot_terms(const Holdings& holdings, const TailSource& source,
                     const Integrands& integrands, const Visit& visit) {
  const TailSource::Drawer drawer = source.make_drawer();
  TailDraws draws(holdings);
  Panel terms(integrands.size() + 1, kBatch);
  for (std::size_t block = 0; block < kPilotBlocks; ++block) {
    drawer(pilot_block(block), draws);
    log_conditional_terms(draws, integrands, terms);
    visit(terms);
  }
}

Vector pilot_ratios(const Holdings& holdings, const TailSource& source,
                    const Integrands& integrands) {
  Vector logs(integrands.size() + 1, -kInfinity);
  for_pilot_terms(holdings, source, integrands, [&](const Panel& terms) {
    for (std::size_t j = 0; j < logs.size(); ++j)
      logs[j] = log_add(logs[j], log_sum(terms.row(j), kBatch));
  });
  if (logs.back() == -kInfinity) reject("x lies where the portfolio has no mass to condition on");
  for (std::size_t j = 0; j < integrands.size(); ++j) logs[j] -= logs.back();
  logs.back() -= std::log(kPilotBlocks * kBatch);
  return logs;
}

/// What a sampler that aims at the condition alone, and meets it at `hit_rate`, would seldom draw.
/// `source` aims at the integrands too, and `logs` are its pilot's ratios.
std::vector<RarePart> unaimed_parts(const Holdings& holdings, const TailSource& source,
                                    const Integrands& integrands, const Vector& logs,
                                    double hit_rate) {
  const std::size_t means = integrands.size();
  std::vector<RarePart> parts(means, {0.0, 0.0});
  Vector log_rarities(means, 0.0);
  for_pilot_terms(holdings, source, integrands, [&](const Panel& terms) {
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
                                   const Vector& powers)
    : holdings_(holdings),
      method_(method),
      side_(side),
      results_(powers.empty() ? holdings.size() : 1) {
  if (!powers.empty() && !has_infinite_mean(holdings, {holdings, 0.0, powers}, side))
    integrands_.powers = powers;
  for (std::size_t i = 0; i < holdings.size() && powers.empty(); ++i) {
    check_cancelled();
    if (i < holdings.held ||
        !has_infinite_mean(holdings, LogCombination::of(holdings, 0.0, {{i}, {}}, 0), side))
      integrands_.positions.push_back(i);
  }
}

std::vector<Estimate> ConditionalMeans::at(Engine& engine, double log_x) const {
  std::vector<Estimate> means(results_, estimate_from_logs("exact", kInfinity, -kInfinity));
  if (integrands_.size() == 0) return means;
  Vector log_ratios;
  const std::vector<Estimate> found =
      engine.run(ratio_sampler(log_x, log_ratios), {0, 0, 0, log_x}, kRatioShare);
  const Estimate& condition = found.back();
  const Vector& u = integrands_.powers;
  for (std::size_t j = 0; j < integrands_.size(); ++j) {
    // The run gave 1 + (N / guess - D) in units of the guessed D; this is N / D itself.
    const double inverse = std::exp(-condition.log_value);
    const double log_unit =
        log_ratios[j] + (u.empty() ? log_x - holdings_.log_weights[integrands_.positions[j]]
                                   : log_x * std::accumulate(u.begin(), u.end(), 0.0));
    const Bounded ratio = std::isinf(inverse)
                              ? Bounded{0.0, 0.0, kInfinity}
                              : Bounded{log_unit, 1.0 + (found[j].value - 1.0) * inverse,
                                        found[j].std_error * inverse};
    Estimate& mean = means[u.empty() ? holdings_.assets[integrands_.positions[j]] : 0];
    mean = restated(found[j], ratio);
    if (!condition.converged) doubt(mean, condition.warning);
  }
  return means;
}

Sampler ConditionalMeans::sampler(double log_x) const {
  Vector logs;
  return ratio_sampler(log_x, logs);
}

// The error of a ratio of means N / D is that of the mean of N - ratio D, so that is what is
// tallied.
Sampler ConditionalMeans::ratio_sampler(double log_x, Vector& logs) const {
  TailSource source(holdings_, log_x, Method::automatic, side_, integrands_);
  logs = pilot_ratios(holdings_, source, integrands_);
  if (method_ != Method::automatic) {
    const double hit_rate =
        std::max(std::exp(logs.back()), method_ == Method::esscher ? kTiltedHitRate : 0.0);
    std::vector<RarePart> parts = unaimed_parts(holdings_, source, integrands_, logs, hit_rate);
    for (const RarePart& part : source.sampler.rare_parts)
      parts.push_back({part.share, hit_rate * part.chance});
    source = TailSource(holdings_, log_x, method_, side_);
    source.sampler.rare_parts = std::move(parts);
  }
  Sampler sampler = source.sampler;
  sampler.outputs = logs.size();
  sampler.make_worker = [&holdings = holdings_, integrands = integrands_, logs,
                         make_drawer = source.make_drawer] {
    return [integrands, logs, drawer = make_drawer(), draws = TailDraws(holdings),
            terms = Panel(logs.size(), kBatch), zeros = Buffer(kBatch),
            tallier = Tallier(kBatch)](const Block& block, Tally* out) mutable {
      const std::size_t means = integrands.size();
      drawer(block, draws);
      log_conditional_terms(draws, integrands, terms);
      double* condition = terms.row(means);
      kernels().exp(kBatch, condition, -logs.back(), condition);
      for (std::size_t j = 0; j < means; ++j) {
        double* sample = terms.row(j);
        kernels().exp(kBatch, sample, -logs[j] - logs.back(), sample);
        for (std::size_t i = 0; i < kBatch; ++i) sample[i] += 1.0 - condition[i];
      }
      for (std::size_t j = 0; j <= means; ++j)
        out[j] = tallier.tally(block.samples, terms.row(j), zeros.data());
    };
  };
  return sampler;
}

}  // namespace fartail::detail
