// Which route a contract takes. This is the only place that decides.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "engine/sampler.hpp"
#include "fartail/settings.hpp"
#include "numerics/bounded.hpp"
#include "pricing/conditional/conditioning.hpp"
#include "pricing/mixture.hpp"
#include "pricing/payoffs/path_payoff.hpp"

namespace fartail::detail {

/// Refuses a method that does not apply to the contract, and names those that do.
void require_pricing_method(const Contract& contract, Method method);

/// The contract as an option on exp(a linear form of the path), if it is one.
std::optional<ExponentialSum> as_log_linear(const Contract& contract, std::size_t strike);

struct Deterministic {
  const char* method;
  /// Discounted.
  Bounded price;
};

/// The price without simulation, if the method has a route to it. It may miss `tolerance`.
std::optional<Deterministic> deterministic_price(const Contract& contract, std::size_t strike,
                                                 Method method, double tolerance);

/// Whether simulation should take over from that result.
bool needs_simulation(const std::optional<Deterministic>& found, Method method, double tolerance);

/// How to simulate one strike. A plan also serves contracts that differ a little from its own, and
/// then draws the same paths for them.
class SimulationPlan {
 public:
  SimulationPlan(const Contract& contract, std::size_t strike, Method method);

  /// Backs the tilts off the edge of the domain, which a larger sigma moves inwards.
  void leave_room_for_sigma(const Contract& contract, double factor);

  /// The sampler borrows the contract.
  Sampler sampler(const Contract& contract) const;

 private:
  std::size_t strike_;
  std::shared_ptr<const Conditioning> conditioning_;
  std::optional<Mixture> tilts_;
};

}  // namespace fartail::detail
