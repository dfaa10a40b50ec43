// Delta, gamma and vega as five-point differences of prices.
#pragma once

#include "pricing/differences.hpp"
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

struct Stencil : Neighbourhood {
  /// Each `refinement` shortens the steps of the spots fourfold. They stay short of the kink of a
  /// fixing today, unless they may span it.
  Stencil(const PricingInput& input, std::size_t strike, std::size_t refinement,
          bool spans_kink = false);

  static constexpr std::size_t kMostRefinements = 4;

  ByGreek<Difference> differences;
  /// By asset, the log of its step in the spot.
  Vector log_moves;
  /// The log of each difference's step over the longest that it could have been.
  ByGreek<double> log_shortenings;
};

/// By asset, the share of its risky spot that a difference should step by.
Vector spot_steps(const Trade& trade, std::size_t strike);

/// Whether today's fixing lies where the contract changes, so that delta and gamma do not exist.
bool is_on_kink(const Trade& trade, std::size_t strike);
constexpr const char* kOnKinkWarning =
    "today's fixing lies on the knock level or the strike, where the price has no derivative";

/// By asset, whether it lies on a tie with another, so that no derivative in its spot or its law
/// exists.
std::vector<bool> tied_assets(const Trade& trade, std::size_t strike);
constexpr const char* kTiedWarning =
    "two assets move as one and are tied, where the price has no derivative";

}  // namespace fartail::detail
