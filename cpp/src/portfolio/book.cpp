#include "portfolio/book.hpp"

#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"

namespace fartail::detail {

void Request::check() const {
  for (const double argument : arguments) {
    if (quantity == Quantity::contributions) {
      if (!(argument > 0.0 && argument < 1.0))
        reject("level must lie strictly between 0 and 1, got ", argument);
    } else if (!takes_threshold()) {
      if (!(argument >= 0.0 && argument <= 1.0))
        reject(takes_level() ? "level" : "p", " must lie in [0, 1], got ", argument);
    } else if (quantity == Quantity::stress || quantity == Quantity::conditional_mgf) {
      require_finite("x", argument);
    } else if (std::isnan(argument)) {
      reject("x must not be nan");
    }
  }
}

double log_least_size(const Mixing& mixing, double log_deviation) {
  constexpr double kShareOfUsualDeviation = 0.1;
  const Density* clock = mixing.log_density();
  const double log_median =
      mixing.log_origin() + (clock != nullptr ? clock->table().quantile(0.0) : 0.0);
  return std::log(kShareOfUsualDeviation) + 0.5 * log_median + log_deviation;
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
