// Greeks as five-point differences of prices. The gap to the three-point difference bounds the
// error of the step.
#pragma once

#include "pricing/market.hpp"

namespace fartail::detail {

/// A price's derivatives by asset, or what is known of each.
template <class Entry>
struct ByGreek {
  /// Each kind in turn. `vega` is empty if the model has no sigma.
  std::vector<Entry> flat() const {
    std::vector<Entry> all = delta;
    all.insert(all.end(), gamma.begin(), gamma.end());
    all.insert(all.end(), vega.begin(), vega.end());
    return all;
  }

  std::vector<Entry> delta;
  std::vector<Entry> gamma;
  std::vector<Entry> vega;
};

/// A linear combination of the prices of a Stencil's trades, times exp(log_factor).
struct Difference {
  using Weights = std::array<double, 6>;

  /// The combination with these weights, if price(index) is that of a trade.
  template <class Price>
  Bounded apply(const Weights& of, const Price& price) const {
    Bounded sum;
    for (std::size_t k = 0; k < of.size(); ++k) {
      if (of[k] != 0.0) sum = sum + price(trades[k]).times(of[k]);
    }
    return sum.times_exp(log_factor);
  }

  std::array<std::size_t, 6> trades;
  Weights weights;
  /// The weights of its gap to the three-point difference. Gamma's is 0 for a kink two thirds of a
  /// step away, so it has a second, one step further on.
  std::array<Weights, 2> gap_weights;
  double log_factor;
};

struct Stencil {
  /// Each `refinement` shortens the steps of the spots fourfold. They stay short of the kink of a
  /// fixing today, unless they may span it.
  Stencil(const PricingInput& input, std::size_t strike, std::size_t refinement,
          bool spans_kink = false);

  static constexpr std::size_t kMostRefinements = 4;

  /// The first is the input's own.
  std::vector<Trade> trades;
  /// For each of the others, the asset in which it differs.
  std::vector<std::size_t> moved_assets;
  ByGreek<Difference> differences;
  /// By asset, the log of its step in the spot.
  Vector log_moves;
  /// And of that step over the longest that it could have been.
  Vector log_shortenings;
};

/// A kink inside the stencil hardly shows in delta's own gap. It moves delta by at most this many
/// steps times gamma's.
constexpr double kKinkFactor = 3.0;
/// A step is too long while gamma's gap is over this share of gamma.
constexpr double kRoughShare = 0.03;

/// Whether today's fixing lies where the contract changes, so that delta and gamma do not exist.
bool is_on_kink(const Trade& trade, std::size_t strike);

}  // namespace fartail::detail
