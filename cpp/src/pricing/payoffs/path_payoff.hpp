#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "pricing/contract.hpp"
#include "pricing/mixture.hpp"
#include "pricing/path_drawer.hpp"

namespace fartail::detail {

/// What simulation needs to know of a contract. Strikes go by index; values are undiscounted.
class PathPayoff {
 public:
  explicit PathPayoff(const Contract& contract) : contract_(contract) {}
  virtual ~PathPayoff() = default;

  /// The value, where it is known without a model.
  virtual std::optional<double> known_value(std::size_t strike) const = 0;

  /// The importance sampling law.
  virtual Mixture tilts(std::size_t strike) const = 0;

  /// Reduces each path to the one number from which every strike's payoff follows.
  virtual void observe(const PathBatch& batch, double* level) const = 0;

  /// Writes the payoffs as amount exp(log_size), since they may be too large for a double.
  /// By default they are those of the contract's put or call on exp(level).
  virtual void pay(std::size_t strike, std::size_t n, const double* level, double* amount,
                   double* log_size) const;

 protected:
  /// The log of the strike that `level` is compared with.
  virtual double log_strike(std::size_t strike) const;

  /// The log of the basket at the end of a step.
  void log_basket(const PathBatch& batch, std::size_t step, double* out) const;

  /// The payoff if the level is today's basket.
  double intrinsic_value(std::size_t strike) const;

  const Contract& contract_;
};

/// The payoff of the contract's style. It borrows the contract.
std::unique_ptr<PathPayoff> path_payoff(const Contract& contract);

std::unique_ptr<PathPayoff> average_payoff(const Contract& contract);
std::unique_ptr<PathPayoff> geometric_payoff(const Contract& contract);
std::unique_ptr<PathPayoff> barrier_payoff(const Contract& contract);
std::unique_ptr<PathPayoff> lookback_payoff(const Contract& contract);
std::unique_ptr<PathPayoff> custom_payoff(const Contract& contract);

}  // namespace fartail::detail
