#include "portfolio/book.hpp"

#include "numerics/checks.hpp"

namespace fartail::detail {

void Request::check() const {
  const bool takes_p = quantity == Quantity::ppf || quantity == Quantity::isf;
  const bool takes_level =
      quantity == Quantity::value_at_risk || quantity == Quantity::expected_shortfall;
  for (const double argument : arguments) {
    if (quantity == Quantity::contributions) {
      if (!(argument > 0.0 && argument < 1.0))
        reject("level must lie strictly between 0 and 1, got ", argument);
    } else if (takes_p || takes_level) {
      if (!(argument >= 0.0 && argument <= 1.0))
        reject(takes_p ? "p" : "level", " must lie in [0, 1], got ", argument);
    } else if (quantity == Quantity::stress || quantity == Quantity::conditional_mgf) {
      require_finite("x", argument);
    } else if (std::isnan(argument)) {
      reject("x must not be nan");
    }
  }
}

std::shared_ptr<const Book> book_of(const MixtureLaw& law, const Values& weights, Returns returns) {
  require_finite("weights", weights);
  Vector amounts = one_each("weights", weights, law.size(), "assets");
  double gross = 0.0;
  for (const double amount : amounts) gross += std::abs(amount);
  if (gross == 0.0) reject("weights must not all be 0");
  require_finite("sum(weights)", gross);
  return (returns == Returns::log ? log_book : simple_book)(law, std::move(amounts));
}

}  // namespace fartail::detail
