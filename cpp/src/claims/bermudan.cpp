#include "claims/exercise_option.hpp"
#include "fartail/exercise.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

// Every day for 27 years. More would leave too few nodes within the grid's limit of work.
constexpr std::size_t kMostExerciseDates = 10'000;

std::shared_ptr<const Claim> bermudan_claim(const Values& strike, double maturity, Kind kind,
                                            const Fixings& fixings) {
  const DefaultFloatingPoint environment;
  Vector times = fixings.times(maturity);
  if (times.size() > kMostExerciseDates) {
    reject("fixings has ", times.size(), " times, but a Bermudan option takes at most ",
           kMostExerciseDates);
  }
  if (times.back() < maturity * (1.0 - kSameTime)) times.push_back(maturity);
  return claim_with<ExerciseOption>(strike, maturity, kind, times, false);
}

}  // namespace
}  // namespace fartail::detail

fartail::Bermudan::Bermudan(const Values& strike, double maturity, Kind kind,
                            const Fixings& fixings)
    : Option(detail::bermudan_claim(strike, maturity, kind, fixings)), kind_(kind) {}
