#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "pricing/contract.hpp"
#include "pricing/mixture.hpp"
#include "pricing/path_drawer.hpp"

namespace fartail::detail {

/// What simulation needs to know of a contract. Strikes are given by index; values are
/// undiscounted.
class PathPayoff {
 public:
  virtual ~PathPayoff() = default;

  /// The log value, where it is known without simulation.
  virtual std::optional<double> known_log_value(std::size_t strike) const = 0;

  /// The importance sampling law.
  virtual Mixture tilts(std::size_t strike) const = 0;

  /// Reduces each path to the one number from which every strike's payoff follows.
  virtual void observe(const PathBatch& batch, double* level) const = 0;

  /// Writes the payoffs as amount exp(log_size), since they may be too large for a double.
  virtual void pay(std::size_t strike, std::size_t n, const double* level, double* amount,
                   double* log_size) const = 0;
};

/// A put or call on the arithmetic average of the basket; with one fixing, a European.
std::unique_ptr<PathPayoff> average_payoff(const Contract& contract);

/// pay() for a put or call on exp(log_level).
void pay_vanilla(Kind kind, double log_strike, std::size_t n, const double* log_level,
                 double* amount, double* log_size);

}  // namespace fartail::detail
