#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "fartail/pricing.hpp"
#include "pricing/process.hpp"
#include "pricing/terms.hpp"
#include "pricing/time_grid.hpp"

namespace fartail::detail {

/// An option in a model and a market.
class Contract {
 public:
  Contract(const Model& model, const Option& option, const Market& given);

  /// The same contract with one asset's spot, or its sigma, times `factor`.
  Contract with_spot_times(std::size_t asset, double factor) const;
  Contract with_sigma_times(std::size_t asset, double factor) const;

  std::size_t steps() const { return grid.steps(); }
  std::size_t assets() const { return process.assets(); }

  /// The assets of positive weight.
  std::vector<std::size_t> held() const;

  /// The steps whose ends are fixings. A barrier option may have one more, up to its maturity.
  std::size_t watched_steps() const { return terms.fixings.size() - (grid.includes_zero ? 1 : 0); }

  /// Whether a fixing at time 0 has hit the barrier.
  bool starts_knocked() const;

  const Process& process;
  const Terms& terms;
  /// With one spot and one dividend per asset.
  Market market;
  TimeGrid grid;
  /// At the end of step j the basket is the sum over i of exp(log_forwards(j, i) + X_i).
  /// An asset of weight 0 has -inf.
  Matrix log_forwards;
  /// The basket today.
  double spot_basket = 0.0;
  double log_discount;

 private:
  Contract(std::shared_ptr<const Process> owned_process, std::shared_ptr<const Terms> owned_terms,
           const Market& given);

  std::shared_ptr<const Process> process_;
  std::shared_ptr<const Terms> terms_;
};

/// Whether a barrier option's exercise at maturity would itself hit the barrier.
bool exercise_hits_barrier(const Contract& contract, std::size_t strike);

/// Whether it is a barrier option whose barrier cannot matter, so that it is a European one.
bool is_european_barrier(const Contract& contract, std::size_t strike);

/// Checks a market, and gives it one spot and one dividend for each of `assets`.
Market checked_market(const Market& market, std::size_t assets);

}  // namespace fartail::detail
