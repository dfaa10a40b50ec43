// The terms and today's fixing settle the price.
#include "routes/route.hpp"

namespace fartail::detail {

extern constexpr Route kExact{
    "exact", Method::automatic,
    [](const Valuation& valuation) { return valuation.known.has_value(); },
    [](const Valuation& valuation, double /*tolerance*/) {
      const double value = valuation.known.value_or(0.0);
      return Bounded{std::log(std::abs(value)), value == 0.0 ? 0.0 : std::copysign(1.0, value),
                     0.0};
    }};

}  // namespace fartail::detail
