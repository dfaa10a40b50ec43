// Products of Gauss-Hermite rules (Choi 2018). Where the integrand is close to a polynomial they
// need a twentieth of the trapezoid rule's nodes, but they see only a few deviations.
#include "numerics/lazy.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "routes/cubature_rule.hpp"
#include "sums/conditional_value.hpp"

namespace fartail::detail {
namespace {

constexpr std::array<std::size_t, 7> kHermiteSizes{4, 6, 8, 12, 16, 24, 32};
// With one factor, the three rules from this level on fit one batch.
constexpr std::size_t kOneFactorLevel = 2;
// Beyond this many nodes, the trapezoid rule is as quick.
constexpr double kMostHermiteNodes = 5000.0;
// The most that a gap between rules is believed to shrink at a time.
constexpr double kHermiteGain = 10.0;
// The error of a node's value, in units of the terms that it is the difference of.
constexpr double kHermiteNodeError = 1e-14;

struct HermiteRule {
  Vector nodes;
  Vector log_weights;
};

// Golub and Welsch (1969), for the standard normal density.
std::vector<HermiteRule> hermite_rules() {
  std::vector<HermiteRule> rules;
  for (const std::size_t size : kHermiteSizes) {
    Matrix jacobi(size, size);
    for (std::size_t k = 1; k < size; ++k) jacobi(k - 1, k) = std::sqrt(k);
    const Eigensystem system = symmetric_eigen(jacobi);
    HermiteRule& rule = rules.emplace_back(HermiteRule{system.values, {}});
    for (std::size_t k = 0; k < size; ++k)
      rule.log_weights.push_back(2.0 * std::log(std::abs(system.vectors(k, 0))));
  }
  return rules;
}

/// Sums several rules, whose nodes share batches.
class HermiteSums {
 public:
  HermiteSums(const SignedSum& sum, const Conditioning& given)
      : payoff_(sum, given), node_(given.factors()) {}

  void add(std::size_t level, double log_weight, std::size_t factor = 0) {
    static const auto& rules = kept_past_exit(hermite_rules());
    if (factor == node_.size()) {
      for (std::size_t f = 0; f < node_.size(); ++f) payoff_.normal(f)[filled_] = node_[f];
      payoff_.log_weight()[filled_] = log_weight;
      levels_[filled_] = level;
      if (++filled_ == kBatch) flush();
      return;
    }
    const HermiteRule& rule = rules[level];
    for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
      node_[factor] = rule.nodes[k];
      add(level, log_weight + rule.log_weights[k], factor + 1);
    }
  }

  double total(std::size_t level) {
    if (filled_ > 0) flush();
    return totals_[level];
  }

 private:
  void flush() {
    payoff_.build();
    const double* values = payoff_.value();
    for (std::size_t i = 0; i < filled_; ++i) totals_[levels_[i]] += values[i];
    filled_ = 0;
  }

  ConditionalValue payoff_;
  Vector node_;
  std::array<std::size_t, kBatch> levels_{};
  std::array<double, kHermiteSizes.size()> totals_{};
  std::size_t filled_ = 0;
};

}  // namespace

Bounded by_hermite_rules(const SignedSum& sum, const Conditioning& conditioning, double log_unit,
                         double tolerance) {
  constexpr std::size_t kFirstRules = 3;  // Refinement bounds none before
  const std::size_t first = conditioning.factors() > 1 ? 0 : kOneFactorLevel;
  HermiteSums sums(sum, conditioning);
  for (std::size_t level = first; level < first + kFirstRules; ++level) sums.add(level, -log_unit);
  Refinement refinement;
  Bounded value;
  for (std::size_t level = first; level < kHermiteSizes.size(); ++level) {
    if (std::pow(kHermiteSizes[level], conditioning.factors()) > kMostHermiteNodes) break;
    if (level >= first + kFirstRules) sums.add(level, -log_unit);
    value = refinement.add(
        {log_unit, sums.total(level), kHermiteNodeError * (1.0 + std::abs(log_unit))},
        kHermiteGain);
    if (value.rel_error() <= tolerance) break;
  }
  return value;
}

}  // namespace fartail::detail
