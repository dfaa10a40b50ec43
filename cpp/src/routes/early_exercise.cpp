// A put or call on one asset with independent steps, whose holder chooses when it ends.
#include "routes/exercise_aim.hpp"
#include "routes/route.hpp"

namespace fartail::detail {
namespace {

ExerciseEntries at_best_exercise(const Valuation& valuation, double tolerance,
                                 std::size_t entries) {
  const Claim& claim = *valuation.trade.claim;
  const ExerciseRights rights(*claim.early_exercise(), valuation.on,
                              claim.strikes[valuation.strike]);
  const ExerciseAim aim(rights, std::min(tolerance, kLoosestGridTolerance), entries);
  ExerciseEntries found = by_exercise_boundary(aim);
  if (found.empty()) found = by_stopping_grids(aim);
  for (Bounded& entry : found) entry.log_unit -= valuation.trade.log_discount;
  return found;
}

}  // namespace

extern constexpr Route kEarlyExercise{
    "recursion",
    Method::automatic,
    [](const Valuation& valuation) { return valuation.trade.claim->early_exercise() != nullptr; },
    [](const Valuation& valuation, double tolerance) {
      return at_best_exercise(valuation, tolerance, 1).front();
    },
    nullptr,
    [](const Valuation& valuation, double tolerance, bool with_variance) {
      return at_best_exercise(valuation, tolerance, with_variance ? 4 : 3);
    }};

}  // namespace fartail::detail
