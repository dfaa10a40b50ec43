#include "claims/exercise_option.hpp"

#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// Each takes at least 16 steps of the grid.
constexpr std::size_t kMostExerciseExDates = 500;

}  // namespace

ExerciseOption::ExerciseOption(const Values& strike, double expiry, Kind side, Vector times,
                               bool is_continuous)
    : BasketOption(strike, expiry, side, std::move(times), {}, Shape::vanilla),
      terms_{side, is_continuous} {
  require_positive("strike", strike);
}

void ExerciseOption::require_suitable(const Underlying& on) const {
  if (on.assets() != 1)
    reject("model must have one asset for an option with early exercise, got ", on.assets());
  if (on.law->steps() == nullptr)
    reject("model must have independent increments for an option with early exercise");
  if (!terms_.is_continuous) return;
  const std::size_t count = on.forwards->ex_dates(0, maturity).size();
  if (count > kMostExerciseExDates) {
    reject("cash_dividends has ", count, " ex-dates up to maturity, but early exercise allows ",
           "at most ", kMostExerciseExDates);
  }
}

std::optional<double> ExerciseOption::known_value(const Underlying& on, std::size_t strike) const {
  if (on.steps() == 0) return BasketOption::known_value(on, strike);
  // Only an escrow above the strike settles the matter.
  if (!on.forwards->has_cash()) return std::nullopt;
  const ExerciseRights rights(terms_, on, strikes[strike]);
  if (rights.windows.empty()) {
    const double log_discount = on.forwards->log_discount(on.law->grid.times.back());
    return std::exp(std::log(std::max(rights.today.value_or(0.0), 0.0)) - log_discount);
  }
  const ExerciseDate& last = rights.windows.back().end;
  if (!rights.is_held_to_maturity() || last.net_strike > 0.0) return std::nullopt;
  return std::exp(last.log_asset - last.log_discount) - last.net_strike;
}

std::optional<GatedSum> ExerciseOption::as_sum(const Underlying& on, std::size_t strike) const {
  if (!ExerciseRights(terms_, on, strikes[strike]).is_held_to_maturity()) return std::nullopt;
  return GatedSum{at_maturity(on, strike)};
}

double ExerciseOption::log_strike(const Underlying& on, std::size_t strike) const {
  const ExerciseRights rights(terms_, on, strikes[strike]);
  if (rights.windows.empty()) return -kInfinity;
  return std::log(std::max(rights.windows.back().end.net_strike, 0.0));
}

}  // namespace fartail::detail
