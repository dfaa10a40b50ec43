#include "claims/exercise_option.hpp"
#include "fartail/exercise.hpp"
#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

std::shared_ptr<const Claim> american_claim(const Values& strike, double maturity, Kind kind) {
  const DefaultFloatingPoint environment;
  require_non_negative("maturity", maturity);
  const Vector last = maturity > 0.0 ? Fixings::evenly(1).times(maturity) : Vector{0.0};
  return claim_with<ExerciseOption>(strike, maturity, kind, last, true);
}

}  // namespace
}  // namespace fartail::detail

fartail::American::American(const Values& strike, double maturity, Kind kind)
    : Option(detail::american_claim(strike, maturity, kind)), kind_(kind) {}
