// Differences of the prices of trades that lie close together. The gap to a difference of lower
// order bounds the error of the step.
#pragma once

#include "engine/engine.hpp"
#include "routes/route.hpp"

namespace fartail::detail {

struct Neighbourhood {
  /// The first is the one in the middle.
  std::vector<Trade> trades;
  /// If each of the others differs in one asset's spot or sigma alone: that asset.
  std::vector<std::size_t> moved_assets = {};
};

/// A linear combination of the prices of a Neighbourhood's trades, times exp(log_factor).
struct Difference {
  using Weights = std::array<double, 8>;
  using Places = std::array<std::size_t, 8>;

  /// The combination with these weights, if price(index) is that of a trade.
  template <class Price>
  Bounded apply(const Weights& of, const Price& price) const {
    Bounded sum;
    for (std::size_t k = 0; k < of.size(); ++k) {
      if (of[k] != 0.0) sum = sum + price(trades[k]).times(of[k]);
    }
    return sum.times_exp(log_factor);
  }

  /// The larger of its gaps, with the error that the prices give it.
  Bounded gap(const std::vector<Bounded>& prices) const;
  /// Its value, with the error of the prices and of the step.
  Bounded bounded(const std::vector<Bounded>& prices) const;

  Places trades;
  Weights weights;
  /// The weights of its gap to the three-point difference. Gamma's is 0 for a kink two thirds of a
  /// step away, so it has a second, one step further on.
  std::array<Weights, 2> gap_weights;
  double log_factor;
};

/// A slope from five points, at their middle or at the last.
constexpr Difference::Weights kSlopeWeights{1.0 / 12, -8.0 / 12, 0.0, 8.0 / 12, -1.0 / 12};
constexpr Difference::Weights kSlopeGap{1.0 / 12, -2.0 / 12, 0.0, 2.0 / 12, -1.0 / 12};
constexpr Difference::Weights kEndSlope{3.0 / 12, -16.0 / 12, 36.0 / 12, -48.0 / 12, 25.0 / 12};
constexpr Difference::Weights kEndSlopeGap{3.0 / 12, -16.0 / 12, 30.0 / 12, -24.0 / 12, 7.0 / 12};
/// The gap of a curvature at their middle.
constexpr Difference::Weights kCurvatureGap{-1.0 / 12, 4.0 / 12, -6.0 / 12, 4.0 / 12, -1.0 / 12};
/// A kink among the points hardly shows in a slope's own gap. It moves the slope by at most this
/// many steps times the curvature's.
constexpr double kKinkFactor = 3.0;
/// A step is too long while its gap is over this share of the difference.
constexpr double kRoughShare = 0.03;

/// Discounted, with an infinite error where no deterministic route applies.
Bounded price_to_difference(const Trade& trade, std::size_t strike, Method method,
                            double tolerance);

/// On common random numbers (Glasserman 2004, section 7.1). The plan is for the first trade.
Sampler difference_sampler(const std::shared_ptr<const Neighbourhood>& around,
                           const std::vector<Difference>& differences, const Plan& plan);

/// What a run of that sampler has found.
class SampledDifferences {
 public:
  SampledDifferences(Engine& engine, const Sampler& sampler, const Job& job);

  const Estimate& price() const { return outputs_[0]; }
  const Estimate& value(std::size_t difference) const;
  /// The larger one.
  const Estimate& gap(std::size_t difference) const;
  /// The log of as much of that gap as is not noise.
  double log_sure_gap(std::size_t difference) const;
  /// The log of what a path that no sample has met may change between two neighbouring prices.
  double log_unseen() const { return log_unseen_; }

 private:
  std::vector<Estimate> outputs_;
  double log_unseen_;
};

/// A simulated Greek times exp(log_factor), with the further error exp(log_gap) added.
Estimate with_gap(Estimate found, double log_gap, const Estimate& price, double log_factor = 0.0);

}  // namespace fartail::detail
