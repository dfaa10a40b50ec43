#include "routes/route.hpp"

namespace fartail::detail {

extern constexpr Route kEarlyExercise{
    "", Method::automatic, [](const Valuation& /*valuation*/) { return false; }, nullptr};

}  // namespace fartail::detail
