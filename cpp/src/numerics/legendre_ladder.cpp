#include "numerics/legendre_ladder.hpp"

#include <array>

#include "numerics/quadrature.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kLadderSizes[LadderRule::kCount] = {8, 12, 18, 28, 42, 64, 96};

}  // namespace

const LadderRule& LadderRule::at(std::size_t level) {
  static const auto rules = [] {
    std::array<LadderRule, kCount> all{};
    for (std::size_t k = 0; k < kCount; ++k) {
      LadderRule& rule = all[k];
      rule.size = kLadderSizes[k];
      for (std::size_t i = 0; i < rule.size / 2; ++i) {
        const auto [node, weight] = legendre_node(i, rule.size);
        rule.nodes[2 * i] = 0.5 - 0.5 * node;
        rule.nodes[2 * i + 1] = 0.5 + 0.5 * node;
        rule.log_nodes[2 * i] = std::log(rule.nodes[2 * i]);
        rule.log_nodes[2 * i + 1] = std::log1p(-rule.nodes[2 * i]);
        rule.weights[2 * i] = rule.weights[2 * i + 1] = 0.5 * weight;
      }
      for (std::size_t i = 0; i < rule.size; ++i)
        rule.log_weights[i] = rule.weights[i] / rule.nodes[i];
    }
    return all;
  }();
  return rules[level];
}

std::size_t LadderRule::level_with(double nodes) {
  std::size_t level = 0;
  while (level + 2 < kCount && kLadderSizes[level] < nodes) ++level;
  return level;
}

}  // namespace fartail::detail
